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

struct Term { BigEndian<4> i, j; BigEndian<8> gap; BigEndian<CARRIED_BYTES> value, stored; };
struct Write { uint32_t read_address, address; uint64_t enable; unsigned char value[CARRIED_BYTES]; };

static std::vector<Write> writes;

// One cycle, with a term or without. The lean accumulator reads a term's sum, and writes, a cycle later.
static void tick(Vtop& top, const Term* term) {
    static const Term* last_term;
    static uint32_t last_asked;
    const Term* due = LEAN ? last_term : term;
    top.product_valid = term != nullptr;
    if (term) {
        term->i.put_on(top.product_i);
        term->j.put_on(top.product_j);
        term->value.put_on(top.product_value);
    }
    if (due) due->stored.put_on(top.read_value);
    top.clk = 0;
    top.eval();
    const uint32_t asked = top.read_address;
    top.clk = 1;
    top.eval();
    if (due) {
        writes.push_back({LEAN ? last_asked : asked, top.write_address, top.write_enable, {}});
        memcpy(writes.back().value, &top.write_value, sizeof top.write_value);
    }
    last_term = term;
    last_asked = asked;
}

int main(int, char** arguments) {
    FILE* answers = fopen(strchr(arguments[1], '=') + 1, "wb");
    Vtop top;
    Verilated::assertOn(false);
    top.reset = 1;
    tick(top, nullptr);
    top.reset = 0;
    Verilated::assertOn(true);
    std::vector<Term> terms;
    for (BigEndian<4> header; fread(&header, sizeof header, 1, stdin);) {
        uint32_t count;
        header.put_on(count);
        terms.resize(count);
        if (fread(terms.data(), sizeof(Term), count, stdin) != count) break;
        writes.clear();
        for (const Term& term : terms) {
            uint64_t idle;
            term.gap.put_on(idle);
            while (idle--) tick(top, nullptr);
            tick(top, &term);
        }
        if (LEAN) tick(top, nullptr);
        if (Verilated::gotFinish()) break;
        fflush(stdout);
        fwrite(writes.data(), sizeof(Write), writes.size(), answers);
        fflush(answers);
    }
}
