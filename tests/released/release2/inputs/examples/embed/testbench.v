// Sends one frame to the export of panel.toml at 50 MHz, and writes the pins to pins.vcd.
`timescale 1ns / 1ps

module testbench;
  localparam WIDTH = 16, HEIGHT = 4;

  reg clk = 0, rst = 1;
  always #10 clk = ~clk;

  reg [7:0] x = 0, y = 0;
  wire ready, shown;
  wire valid = !rst && y < HEIGHT;
  wire [7:0] red = 17 * x, green = 85 * y, blue = 255 - red;
  always @(posedge clk)
    if (valid && ready) {y, x} <= x == WIDTH - 1 ? {y + 8'd1, 8'd0} : {y, x + 8'd1};

  wire sclk, lat, gclk, sin, row_en;
  wire [1:0] row;
  ledscan panel (
      .clk(clk), .rst(rst),
      .s_axis_tdata({red, green, blue}), .s_axis_tuser(x == 0 && y == 0),
      .s_axis_tlast(x == WIDTH - 1), .s_axis_tvalid(valid), .s_axis_tready(ready),
      .shown(shown),
      .sclk(sclk), .lat(lat), .gclk(gclk), .sin(sin), .row(row), .row_en(row_en)
  );

  initial begin
    $dumpfile("pins.vcd");
    $dumpvars(0, sclk, lat, gclk, sin, row, row_en);
    #45 rst = 0;
    @(posedge shown) #100_000 $finish;
  end
  initial #5_000_000 $finish;
endmodule
