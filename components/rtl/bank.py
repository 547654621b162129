"""The accumulator bank with its additions done by the converted add path under Icarus."""

from collections import defaultdict
from functools import lru_cache
from itertools import chain

import numpy as np

from diamond_sim.components.accumulators.stepped import SteppedBank, Sums
from diamond_sim.components.config.hardware import Config
from diamond_sim.components.errors import ToolError
from diamond_sim.components.hdl.design import MOST_DPES, convert_accumulator
from diamond_sim.components.hdl.hierarchy import VerilogModule
from diamond_sim.components.hdl.wires import Widths
from diamond_sim.components.interfaces.words import Product, Value
from diamond_sim.components.rtl import programs
from diamond_sim.components.rtl.bench_ports import declare_ports, instantiate
from diamond_sim.components.rtl.encoding import narrowest_widths, to_value, to_words
from diamond_sim.components.rtl.live_bench import LiveBench
from diamond_sim.components.storage.diaq import value_type
from diamond_sim.tlm.module import Module

_BENCH = """\
module adding;
{declarations}
{instance}

// A request is a count, then for each term its i, its j, its value and the sum in the memory.
reg [{top_term_bit}:0] terms [0:{most_terms} - 1];
reg [{top_index_bit}:0] i, j, asked;
reg [{top_value_bit}:0] value, stored;
integer count, n;

task tick;
    begin
        #1 asked = read_address;
        clk = 1;
        #1 clk = 0;
    end
endtask

initial begin
    #1 {{clk, product_valid, reset}} = 3'b001;
    tick;
    reset = 0;
    $display("ready");
    $fflush;
    while ($fscanf(32'h8000_0000, "%h", count) == 1) begin
        for (n = 0; n < count; n = n + 1) begin
            if ($fscanf(32'h8000_0000, "%h %h %h %h", i, j, value, stored) != 4) $finish;
            terms[n] = {{i, j, value, stored}};
        end
        for (n = 0; n < count; n = n + 1) begin
            {{i, j, value, stored}} = terms[n];
            // Another diagonal may have the same address, so an idle cycle empties the bypass.
            if (i !== product_i || j !== product_j) begin
                product_valid = 0;
                tick;
            end
            {{product_valid, product_i, product_j, product_value, read_value}} = {{1'b1, terms[n]}};
            tick;
            $display("%0d %0d %b %h", asked, write_address, write_enable, write_value);
        end
        product_valid = 0;
        tick;
        $display("done");
        $fflush;
    end
end
endmodule
"""


class VerilogBank(SteppedBank):
    """Keeps the sums, as the memory outside the Verilog `accumulator`, which does every addition.

    The bank is ideal, so one add path takes a cycle's products in turn, on a clock of its own. Those of one
    element go in a row, and see each other's sums only through its bypass.
    """

    def __init__(self, name: str, parent: Module, config: Config) -> None:
        super().__init__(name, parent, config)
        self._benches: dict[Widths, LiveBench] = {}

    def close(self) -> None:
        while self._benches:
            self._benches.popitem()[1].close()

    def _totals(self, products: list[Product]) -> list[Value]:
        layout, sums = self.job.a, self.sums[0]
        places_by_element = defaultdict(list)
        for place, product in enumerate(products):
            places_by_element[product.row, product.column].append(place)
        places = list(chain(*places_by_element.values()))
        request = _request([products[place] for place in places], sums, layout.is_complex)
        answer = self._bench_for(narrowest_widths(layout)).ask(request)
        totals: list[Value] = [None] * len(products)
        for line, place in zip(answer, places, strict=True):
            product = products[place]
            total = to_value(_written(line, product), layout.is_complex)
            totals[place] = sums[product.row, product.column] = total
        return totals

    def _bench_for(self, widths: Widths) -> LiveBench:
        if widths not in self._benches:
            self.close()
            sources = _sources(widths)
            self._benches[widths] = LiveBench("adding", _bench(sources["accumulator.v"], widths), sources)
        return self._benches[widths]


@lru_cache(maxsize=8)
def _sources(widths: Widths) -> dict[str, str]:
    return programs.verilog_files(convert_accumulator(widths))


def _bench(verilog: str, widths: Widths) -> str:
    module = VerilogModule.parse("accumulator", verilog)
    return _BENCH.format(
        declarations="\n".join(declare_ports(module)),
        instance=instantiate(module),
        top_term_bit=2 * (widths.index + widths.value) - 1,
        top_index_bit=widths.index - 1,
        top_value_bit=widths.value - 1,
        most_terms=MOST_DPES,
    )


def _request(terms: list[Product], sums: Sums, is_complex: bool) -> str:
    pairs = [(product.value, sums.get((product.row, product.column), 0)) for product in terms]
    words = to_words(np.array(pairs, value_type(is_complex))).tolist()
    lines = (
        f"{product.row:x} {product.column:x} {value:x} {stored:x}\n"
        for product, (value, stored) in zip(terms, words, strict=True)
    )
    return f"{len(terms):x}\n{''.join(lines)}"


def _written(line: str, product: Product) -> int:
    """The new sum in one line of an answer, if the add path read and wrote the product's own element."""
    address = min(product.row, product.column)
    ports, _, value = line.strip().rpartition(" ")
    if ports != f"{address} {address} 1" or value.strip("0123456789abcdef"):
        raise ToolError(
            f"the Verilog accumulator did not write a sum for element ({product.row}, {product.column}) at "
            f"address {address}: its read address, write address, enable and value were {line.strip()}"
        )
    return int(value, 16)
