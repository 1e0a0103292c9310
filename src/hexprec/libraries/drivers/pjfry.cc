// PJFry: each coefficient by its indices, as its finite term and two poles. Answers one request and ends.
#include <cmath>
#include <cstdio>
#include <exception>
#include <iostream>
#include <vector>

#include <pjfry.h>

using namespace PJFry;

#define B s[0], m[0], m[1], pole
#define C s[0], s[1], s[2], m[0], m[1], m[2], pole
#define D s[0], s[1], s[2], s[3], s[4], s[5], m[0], m[1], m[2], m[3], pole
#define E s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7], s[8], s[9], m[0], m[1], m[2], m[3], m[4], pole

static int legs, rank;
static double s[10], m[5];

static pj_complex term(const std::vector<int> &i, int pole) {
  switch (10 * legs + rank) {
    case 10: return A0v0(m[0], pole);
    case 20: return B0v0(B);
    case 21: return B0v1(i[0], B);
    case 22: return B0v2(i[0], i[1], B);
    case 30: return C0v0(C);
    case 31: return C0v1(i[0], C);
    case 32: return C0v2(i[0], i[1], C);
    case 33: return C0v3(i[0], i[1], i[2], C);
    case 40: return D0v0(D);
    case 41: return D0v1(i[0], D);
    case 42: return D0v2(i[0], i[1], D);
    case 43: return D0v3(i[0], i[1], i[2], D);
    case 44: return D0v4(i[0], i[1], i[2], i[3], D);
    case 50: return E0v0(E);
    case 51: return E0v1(i[0], E);
    case 52: return E0v2(i[0], i[1], E);
    case 53: return E0v3(i[0], i[1], i[2], E);
    case 54: return E0v4(i[0], i[1], i[2], i[3], E);
    default: return E0v5(i[0], i[1], i[2], i[3], i[4], E);
  }
}

// The coefficients whose sorted indices begin with these. Zeros come in pairs.
static void put_all(std::vector<int> indices, int zeros) {
  if (static_cast<int>(indices.size()) < rank) {
    for (int next = indices.empty() ? 0 : indices.back(); next < legs; next++) {
      indices.push_back(next);
      put_all(indices, zeros + (next == 0));
      indices.pop_back();
    }
  } else if (zeros % 2 == 0) {
    const pj_complex terms[] = {term(indices, 0), term(indices, 1), term(indices, 2)};
    std::printf("\ncoefficient %s", rank ? "" : "0");
    for (int index : indices) std::printf("%d", index);
    for (const pj_complex &x : terms) std::printf(" %.39e %.39e", x.real(), x.imag());
  }
}

// Unless it was configured with --enable-golem-mode, PJFry has no tensors with fewer than four legs.
static bool has_small_tensors() { return !std::isnan(B0v1(1, -1.0, 2.0, 3.0, 0).real()); }

int main() try {
  double mu2, width;
  std::cin >> legs >> rank >> mu2;
  for (int i = 0; i < legs * (legs - 1) / 2; i++) std::cin >> s[i];
  for (int i = 0; i < legs; i++) std::cin >> m[i] >> width;
  SetMu2(mu2);
  const bool declined = legs < 4 && rank > 0 && !has_small_tensors();
  std::cout << "\nready" << std::endl;
  if (declined) {
    std::printf("decline without --enable-golem-mode it has no tensors with fewer than four legs");
  } else {
    put_all({}, 0);
  }
  std::printf("\nend\n");
} catch (const std::exception &error) {
  std::cerr << error.what() << std::endl;
  return 1;
}
