// What is around a card's FPGA, other than the panel: the delays of its PHY and its SDRAM.
// card_bench.py plays the chips themselves.

// The PHY sends its clock 2 ns after the data, and the FPGA's clock tree adds as much again, which
// is how cocotbext-eth times its source. The PHY also delays the transmit clock by 2 ns.
reg linked = 0, phy_rx_clk = 0, phy_rx_ctl = 0;
reg [3:0] phy_rx_data = 0;
wire eth_rx_clk = phy_rx_clk, eth_rx_ctl = phy_rx_ctl;
wire eth_tx_clk, eth_tx_ctl, phy_tx_clk, phy_reset_n;
wire [3:0] eth_tx_data;
wire [3:0] eth_rx_data = phy_rx_data;
always begin
  wait (linked);
  #4 phy_rx_clk = ~phy_rx_clk;
end
assign #2 phy_tx_clk = eth_tx_clk;

// `next_word` is set at an edge, for the edge after it. As the FPGA sees it through its pads, the
// old word is gone 4.5 ns after the edge, and the new one is there 11 ns after the edge.
wire sdram_clk, sdram_ras, sdram_cas, sdram_we;
wire [1:0] sdram_ba;
wire [10:0] sdram_a;
reg [31:0] next_word = 'z, chip_dq = 'z;
wire [31:0] sdram_dq = chip_dq;
always @(next_word) begin
  chip_dq <= #4.5 next_word === 'z ? 'z : ~next_word;
  chip_dq <= #11 next_word;
end

// Where both drive, some bit is unknown unless they agree on all.
wire fpga_drives = sdram_dq !== chip_dq;
wire [2:0] command = {sdram_ras, sdram_cas, sdram_we};
