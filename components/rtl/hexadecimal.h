// Ports as hexadecimal text. A port has its lowest byte first.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

// The program ends with its input. An x counts as 0.
template <class Word = uint64_t>
static Word read_word() {
    char digits[65];
    if (scanf("%64s", digits) != 1) exit(0);
    Word word{};
    unsigned char* bytes = reinterpret_cast<unsigned char*>(&word);
    for (size_t place = 0, left = strlen(digits); left && place < 2 * sizeof word; place++) {
        const char digit = digits[--left];
        if (digit != 'x') bytes[place / 2] |= (digit <= '9' ? digit - '0' : digit - 'a' + 10) << place % 2 * 4;
    }
    return word;
}
