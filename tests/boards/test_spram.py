import random

import pytest
from amaranth.back import rtlil

from boards.icarus import needs_icarus, simulate, to_verilog
from ledscan_boards.fpga.spram import Spram


@needs_icarus
@pytest.mark.parametrize(("depth", "width"), [(100, 8), (32768, 24), (40000, 16)])
def test_reads_back_what_was_written(tmp_path, depth, width):
    rng = random.Random(depth)
    offsets = [0, 99, *rng.sample(range(16384), 8)]
    addresses = [a for offset in offsets for a in range(offset, depth, 16384)] + [depth - 1]
    words = {address: rng.getrandbits(width) for address in addresses}
    writes = [f"addr = {a}; w_data = {word}; @(negedge clk);" for a, word in words.items()]
    # The address moves on before the data is looked at, as in a pipelined reader.
    reads = [f'addr = {a}; @(negedge clk); addr = 0; #1 $display("%0d", r_data);' for a in words]
    bench = f"""
        module bench;
            reg clk = 0, w_en = 1;
            reg [{(depth - 1).bit_length() - 1}:0] addr;
            reg [{width - 1}:0] w_data;
            wire [{width - 1}:0] r_data;
            always #5 clk = !clk;
            top ram(.clk, .rst(1'b0), .addr, .w_data, .w_en, .r_data);
            initial begin
                @(negedge clk); {" ".join(writes)} w_en = 0; {" ".join(reads)} $finish;
            end
        endmodule
    """
    ram = to_verilog(tmp_path, rtlil.convert(Spram(depth=depth, width=width)))
    assert simulate(tmp_path, ram, bench) == [str(word) for word in words.values()]
