// The workloads in plain C++ with OpenMP.
//
//   epi_baselines NAME INPUT...
#include <cstdio>

#include "tests/bench/baselines/library.hpp"

int main(int count, char** words) {
  using namespace baselines;
  Programs programs = kernels();
  programs.merge(algorithms());
  programs.merge(writes());
  if (count < 3 || !programs.contains(words[1])) return 2;
  Words inputs;
  for (int k = 2; k < count; ++k) inputs.push_back(std::stoll(words[k]));
  for (const Word number : programs[words[1]](inputs)) std::puts(std::to_string(number).c_str());
  return 0;
}
