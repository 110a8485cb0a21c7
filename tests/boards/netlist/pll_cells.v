// Each family's PLL, which makes the clock that its parameters ask for and stops the run if they
// leave the vendor's ranges. `OSCILLATOR_MHZ is the board's.

module pll #(parameter real DETECTOR = 0, VCO = 0, OUT = 1, VCO_LOW = 0, VCO_HIGH = 0)
    (output reg clock = 0, output reg locked = 0);
  always #(500.0 / OUT) clock = ~clock;
  initial begin
    if (DETECTOR < 10 || DETECTOR > 133 || VCO < VCO_LOW || VCO > VCO_HIGH)
      $fatal(1, "the PLL is out of range");
    #500 locked = 1;
  end
endmodule

module SB_PLL40_PAD (input PACKAGEPIN, RESETB, BYPASS, output PLLOUTGLOBAL, LOCK);
  parameter FEEDBACK_PATH = "", DIVR = 0, DIVF = 0, DIVQ = 0, FILTER_RANGE = 0;
  localparam real DETECTOR = `OSCILLATOR_MHZ / (DIVR + 1.0), VCO = DETECTOR * (DIVF + 1.0);
  pll #(DETECTOR, VCO, VCO / 2.0 ** DIVQ, 533, 1066) pll (PLLOUTGLOBAL, LOCK);
endmodule

module EHXPLLL (input CLKI, CLKFB, RST, STDBY, output CLKOP, CLKOS, LOCK, output reg CLKOS2 = 0);
  parameter CLKI_DIV = 1, CLKFB_DIV = 1, CLKOP_DIV = 1, CLKOS_DIV = 1, FEEDBK_PATH = "";
  parameter CLKOP_ENABLE = "", CLKOS_ENABLE = "", CLKOP_CPHASE = 0, CLKOS_CPHASE = 0;
  parameter CLKOS2_ENABLE = "", CLKOS2_DIV = 1, CLKOS2_CPHASE = 0, CLKOS2_FPHASE = 0;
  localparam real DETECTOR = `OSCILLATOR_MHZ / (1.0 * CLKI_DIV);
  localparam real VCO = DETECTOR * CLKFB_DIV * CLKOP_DIV;
  pll #(DETECTOR, VCO, VCO / CLKOS_DIV, 400, 800) pll (CLKOS, LOCK);
  // The coarse phase counts cycles of the VCO, and the fine one eighths of a cycle.
  localparam real SHIFT = (CLKOS2_CPHASE - CLKOS_CPHASE + CLKOS2_FPHASE / 8.0) * 1000 / VCO;
  if (CLKOS2_ENABLE == "ENABLED") begin
    initial if (CLKOS2_DIV != CLKOS_DIV) $fatal(1, "CLKOS2 is modeled only as a shifted CLKOS");
    always @(CLKOS) CLKOS2 <= #(SHIFT) CLKOS;
  end
endmodule
