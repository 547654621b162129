// The bench of the accumulator under Verilator. records.py has its protocol.
#include <algorithm>
#include <cstdio>
#include <cstring>
#include <vector>

#include "Vtop.h"
#include "wiring.h"

template <size_t Bytes>
struct BigEndian {
    unsigned char bytes[Bytes];

    // A port has its lowest byte first, and may be narrower.
    template <class Port>
    void put_on(Port& port) const {
        std::reverse_copy(bytes + Bytes - sizeof port, bytes + Bytes, reinterpret_cast<unsigned char*>(&port));
    }
};

struct Term { BigEndian<4> i, j; uint64_t after_a_gap; BigEndian<CARRIED_BYTES> value, stored; };
struct Write { uint32_t read_address, address; uint64_t enable; unsigned char value[CARRIED_BYTES]; };

// Gives the read address from before the edge.
static uint32_t tick(Vtop& top) {
    top.clk = 0;
    top.eval();
    const uint32_t asked = top.read_address;
    top.clk = 1;
    top.eval();
    return asked;
}

int main(int, char** arguments) {
    FILE* answers = fopen(strchr(arguments[1], '=') + 1, "wb");
    Vtop top;
    Verilated::assertOn(false);
    top.reset = 1;
    tick(top);
    top.reset = 0;
    Verilated::assertOn(true);
    std::vector<Term> terms;
    std::vector<Write> writes;
    for (BigEndian<4> header; fread(&header, sizeof header, 1, stdin);) {
        uint32_t count;
        header.put_on(count);
        terms.resize(count);
        if (fread(terms.data(), sizeof(Term), count, stdin) != count) break;
        writes.clear();
        for (const Term& term : terms) {
            top.product_valid = 0;
            if (term.after_a_gap) tick(top);
            top.product_valid = 1;
            term.i.put_on(top.product_i);
            term.j.put_on(top.product_j);
            term.value.put_on(top.product_value);
            term.stored.put_on(top.read_value);
            const uint32_t asked = tick(top);
            writes.push_back({asked, top.write_address, top.write_enable, {}});
            memcpy(writes.back().value, &top.write_value, sizeof top.write_value);
        }
        if (Verilated::gotFinish()) break;
        fflush(stdout);
        fwrite(writes.data(), sizeof(Write), writes.size(), answers);
        fflush(answers);
    }
}
