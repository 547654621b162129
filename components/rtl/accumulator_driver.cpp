// The bench of the accumulator under Verilator. records.py has its protocol.
#include <cstdio>
#include <cstring>
#include <vector>

#include "Vtop.h"

template <int Bytes>
struct BigEndian {
    unsigned char bytes[Bytes];

    operator uint64_t() const {
        uint64_t number = 0;
        for (unsigned char byte : bytes) number = number << 8 | byte;
        return number;
    }
};

struct Term { BigEndian<4> i, j; BigEndian<8> after_a_gap, value, stored; };
struct Write { uint32_t read_address, address; uint64_t enable, value; };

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
    for (BigEndian<4> count; fread(&count, sizeof count, 1, stdin);) {
        terms.resize(count);
        if (fread(terms.data(), sizeof(Term), count, stdin) != count) break;
        writes.clear();
        for (const Term& term : terms) {
            top.product_valid = 0;
            if (term.after_a_gap) tick(top);
            top.product_valid = 1;
            top.product_i = term.i;
            top.product_j = term.j;
            top.product_value = term.value;
            top.read_value = term.stored;
            const uint32_t asked = tick(top);
            writes.push_back({asked, top.write_address, top.write_enable, top.write_value});
        }
        if (Verilated::gotFinish()) break;
        fflush(stdout);
        fwrite(writes.data(), sizeof(Write), writes.size(), answers);
        fflush(answers);
    }
}
