// LoopTools' header and hexprec's own, from C++.
#include <cstdio>

#include "clooptools.h"
#include "hexprec.h"

int main(int count, char **words) {
    ltini();
    ComplexType z = C0iC(cc1, 1., 2., 30., 4., ComplexType(5, -1), 6.);
    std::printf("= C1(1,2,30,4,5-I,6) %.17g %.17g\n", Re(z), Im(z));
    for (int i = 1; i < count; i++) std::printf("%d\n", hexprec_index(5, words[i]));
}
