// The bench of a DPE under Verilator. Each line of its input is a cycle's vector.
// Given +answers=FILE, it answers each with the outputs before the edge.
// Given VECTORS DUMP FIRST LAST, it plays that file, and writes the waves of those cycles.
#include <cmath>

#include "Vtop.h"
#include "hexadecimal.h"
#include "verilated_vcd_c.h"
#include "wiring.h"

static FILE* answers;

template <class Port>
static void take(Port& port) {
    port = read_word<Port>();
}

template <class Port>
static void give(const Port& port) {
    for (size_t n = sizeof port; n--;) fprintf(answers, "%02x", reinterpret_cast<const unsigned char*>(&port)[n]);
    fputc(' ', answers);
}

int main(int count, char** arguments) {
    const bool replays = count == 5;
    const uint64_t first = replays ? atoll(arguments[3]) : -1, last = replays ? atoll(arguments[4]) : -1;
    if (!replays) answers = fopen(strchr(arguments[1], '=') + 1, "wb");
    else if (!freopen(arguments[1], "r", stdin)) return 1;
    Verilated::traceEverOn(true);
    // A failed assertion only prints, so that its cycle is still answered.
    Verilated::fatalOnError(false);
    Vtop top("TOP");
    VerilatedVcdC waves;
    top.trace(&waves, 99);
    const uint64_t nanosecond = llround(pow(10, -9 - top.contextp()->timeprecision()));
    const auto settle = [&](uint64_t time) {
        top.contextp()->time(time * nanosecond);
        top.eval();
        if (waves.isOpen()) waves.dump(time * nanosecond);
    };
    for (uint64_t cycle = 0;; cycle++) {
        if (cycle == first) waves.open(arguments[2]);
        READ_PORTS;
        top.cycle = cycle;
        Verilated::assertOn(!top.reset);
        settle(10 * cycle);
        top.clk = 0;
        settle(10 * cycle + 5);
        if (cycle == last) {
            // GTKWave opens at the start if its window would reach past the end.
            settle(10 * cycle + 110);
            waves.close();
            return 0;
        }
        if (answers) { WRITE_PORTS; }
        top.clk = 1;
        top.eval();
        if (!answers) continue;
        if (Verilated::gotFinish() && !Verilated::gotError()) return 0;
        fflush(stdout);
        fputc('\n', answers);
        fflush(answers);
    }
}
