// The bench of the core under Verilator. records.py has its protocol, and core_bench.py the stimulus.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <type_traits>
#include <vector>

#include "Vtop.h"
#include "hexadecimal.h"
#include "verilated_syms.h"
#include "wiring.h"

#define TYPE_OF(port) std::remove_reference<decltype(Vtop::port)>::type
using Index = TYPE_OF(setup_tile_first);
using Value = TYPE_OF(product_0_0_value);
using Key = TYPE_OF(FIRST_KEY);

// A port's bytes, the lowest first, in the room that a record has for a value.
struct Carried {
    unsigned char bytes[CARRIED_BYTES] = {};

    Carried() = default;
    Carried(const Value& port) { memcpy(bytes, &port, sizeof port); }
};

struct Sample {
    uint32_t step;
    uint16_t row, column;
    uint64_t flags;
    uint32_t a_i, a_j, b_i, b_j, product_i, product_j;
    Carried a_value, b_value, product_value;
};

struct LanePorts { Key* key; Index* address; Value* value; const CData* read; };
struct ProductPorts { uint16_t row, column; CData* valid; Index *i, *j; Value* value; };
struct Memory { uint64_t base; std::vector<Value> values; };

// A port of a DPE, which no port of the core shows.
template <class Type>
static const Type* inner(const ProductPorts& dpe, const std::string& port) {
    const std::string path = "core.dpes.dpe_" + std::to_string(dpe.row) + "_" + std::to_string(dpe.column);
    const VerilatedScope* scope = Verilated::threadContextp()->scopeFind(("TOP." + path).c_str());
    const VerilatedVar* found = scope ? scope->varFind(port.c_str()) : nullptr;
    if (found && found->entSize() == sizeof(Type)) return static_cast<const Type*>(found->datap());
    printf("error: there is no port %s.%s of the core's width\n", path.c_str(), port.c_str());
    exit(1);
}

struct Slot {
    const CData *full, *live, *valid, *ready;
    const Index *i, *j;
    const Value* value;

    // A lean DPE's operand is live and leaves whenever it is valid, and has no k.
    Slot(const ProductPorts& dpe, const std::string& side) {
        static const Index no_k = 0;
        full = live = ready = valid = inner<CData>(dpe, side + "_out_valid");
        i = LEAN && side == "b" ? &no_k : inner<Index>(dpe, side + "_out_i");
        j = LEAN && side == "a" ? &no_k : inner<Index>(dpe, side + "_out_j");
        value = inner<Value>(dpe, side + "_out_value");
        if (LEAN) return;
        full = inner<CData>(dpe, "status_" + side + "_full");
        live = inner<CData>(dpe, side + "_out_live");
        ready = inner<CData>(dpe, side + "_out_ready");
    }

    unsigned flags() const { return *full | (*full & *live) << 2 | (*valid & *ready) << 4; }
};

struct Dpe {
    ProductPorts out;
    Slot a, b;
    const CData *multiply, *hold;

    explicit Dpe(const ProductPorts& dpe)
        : out(dpe), a(dpe, "a"), b(dpe, "b"), multiply(LEAN ? nullptr : inner<CData>(dpe, "status_multiply")),
          hold(LEAN ? nullptr : inner<CData>(dpe, "status_hold")) {}

    unsigned flags() const {
        const unsigned status = LEAN ? *a.valid & *b.valid : *multiply | *hold << 1;
        return a.flags() | b.flags() << 1 | status << 6 | *out.valid << 8;
    }
};

// Verilator gives a port of over 64 bits as an array of words, the lowest first.
template <class Port>
static void set_lowest_bits(Port& port, uint64_t count) {
    port = count ? ~0ULL >> (64 - count) : 0;
}
template <std::size_t Words>
static void set_lowest_bits(VlWide<Words>& port, uint64_t count) {
    for (uint64_t word = 0; word < Words; word++) {
        const uint64_t left = count > 32 * word ? count - 32 * word : 0;
        set_lowest_bits(port.at(word), left < 32 ? left : 32);
    }
}

static std::vector<LanePorts> lanes;
static std::vector<Memory> memories(COLUMNS + ROWS);
static std::vector<Dpe> dpes;
static std::vector<Sample> samples;
static uint32_t step;
static FILE* answers;

static Value stored_at_the_address(size_t lane) {
    const uint64_t place = *lanes[lane].address - memories[lane].base;
    if (place < memories[lane].values.size()) return memories[lane].values[place];
    Value outside;
    memset(&outside, 0xff, sizeof outside);
    return outside;
}

// The lean core's memories take the address from before the edge, and only with `read` high.
static void tick(Vtop& top) {
    static Value words[COLUMNS + ROWS];
    for (size_t n = 0; LEAN && n < lanes.size(); n++)
        if (*lanes[n].read) words[n] = stored_at_the_address(n);
    top.clk = 1;
    top.eval();
    for (size_t n = 0; n < lanes.size(); n++) *lanes[n].value = LEAN ? words[n] : stored_at_the_address(n);
    top.clk = 0;
    top.eval();
    if (Verilated::gotFinish()) exit(0);
}

static void sample() {
    samples.clear();
    for (const Dpe& dpe : dpes) {
        const Slot &a = dpe.a, &b = dpe.b;
        if (!(*a.full | *b.full | *dpe.out.valid)) continue;
        const unsigned flags = dpe.flags();
        samples.push_back({step, dpe.out.row, dpe.out.column, flags, *a.i, *a.j, *b.i, *b.j, *dpe.out.i, *dpe.out.j,
                           *a.value, *b.value, *dpe.out.value});
    }
    fwrite(samples.data(), sizeof(Sample), samples.size(), answers);
}

static void load_and_start(Vtop& top) {
    SET_FEED(read_word());
    SET_LAST_INDEX(read_word());
    top.setup_tile_first = read_word();
    top.setup_tile_last = read_word();
    const uint64_t columns = read_word(), rows = read_word();
    for (size_t n = 0; n < lanes.size(); n++) {
        const bool in_use = n < COLUMNS ? n < columns : n - COLUMNS < rows;
        *lanes[n].key = in_use ? read_word() : 0;
        memories[n].base = in_use ? read_word() : 0;
        memories[n].values.resize(in_use ? read_word() : 0);
        for (Value& value : memories[n].values) value = read_word<Value>();
    }
    set_lowest_bits(top.column_enable, columns);
    set_lowest_bits(top.row_enable, rows);
    top.start = 1;
    top.eval();
    tick(top);
    top.start = 0;
    top.eval();
    if (LEAN) tick(top);
    step = 0;
}

// Optimising this one long list would only cost time.
__attribute__((optimize("O0"))) static std::vector<ProductPorts> product_ports(Vtop& top) { return {PRODUCT_PORTS}; }

int main(int, char** arguments) {
    answers = fopen(strchr(arguments[1], '=') + 1, "wb");
    Vtop& top = *new Vtop("TOP");
    lanes = {LANE_PORTS};
    for (const ProductPorts& ports : product_ports(top)) dpes.emplace_back(ports);
    // Until the reset is over, the registers hold nothing that an assertion could judge.
    Verilated::assertOn(false);
    top.reset = 1;
    top.eval();
    tick(top);
    top.reset = 0;
    Verilated::assertOn(true);
    for (;;) {
        const uint64_t command = read_word();
        uint64_t count = command == START ? 0 : read_word();
        if (command == START) {
            load_and_start(top);
            sample();
        } else if (command == STALL) {
            SET_STALL(1);
            top.eval();
            while (count--) tick(top);
            SET_STALL(0);
            top.eval();
            sample();
        } else {
            for (; count && (top.busy || command == IDLE); count--) {
                tick(top);
                step++;
                sample();
            }
        }
        const Sample last = {step, END, 0, top.busy};
        fwrite(&last, sizeof last, 1, answers);
        fflush(stdout);
        fflush(answers);
    }
}
