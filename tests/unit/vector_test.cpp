// The shortcuts of a tile must give what each lane would.
#include "device/cpu/division.hpp"
#include "kernels/blocks/progression.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/random_programs.hpp"

namespace epi::tests {
namespace {

using kernels::Operator;
using kernels::Progression;

const std::vector<Word> kEdges{0,
                               1,
                               -1,
                               2,
                               3,
                               -5,
                               7,
                               63,
                               64,
                               255,
                               256,
                               -256,
                               1000,
                               1023,
                               1024,
                               4096,
                               -4097,
                               Word{1} << 40,
                               (Word{1} << 61) - 1,
                               kernels::kMaxWord,
                               kernels::kMinWord};

/// How many of the combinations stayed progressions.
template <Operator op>
int check_progressions() {
  int kept = 0;
  int wrong = 0;
  Dice dice(static_cast<int>(op));
  const auto draw = [&] {
    const Word first = dice.pick(kEdges);
    const auto lanes =
        Progression::unless_it_may_wrap(first, dice.one_in(2) ? 0 : dice.pick(kEdges));
    return lanes.exists() ? lanes : Progression{first, 0};
  };
  for (int trial = 0; trial < 4000; ++trial) {
    const Progression a = draw();
    const Progression b = draw();
    const Word last = dice.pick<Word>({1, 7, 255, 1023});
    const auto result = kernels::combine<op>(a, b, last);
    if (!result.exists()) continue;
    kept += a.step != 0 ? 1 : 0;
    for (Word lane = 0; lane <= last; ++lane) {
      wrong +=
          has_value(op, b.at(lane)) && result.at(lane) != apply(op, a.at(lane), b.at(lane)) ? 1 : 0;
    }
  }
  CHECK_MESSAGE(wrong == 0, "operator ", static_cast<int>(op));
  return kept;
}

/// Near multiples of the divisor, a quotient that is off by one shows.
template <Operator op>
void check_division() {
  using device::cpu::kDoublesDivideBelow;
  std::mt19937_64 random(static_cast<int>(op));
  const auto draw = [&] {
    return random() % 4 == 0 ? kEdges[random() % kEdges.size()] : Word(random()) >> random() % 64;
  };
  const auto fits = [](Word x) { return x >= -kDoublesDivideBelow && x < kDoublesDivideBelow; };
  int wrong = 0;
  for (int trial = 0; trial < 200'000; ++trial) {
    const Word b = draw();
    if (b == 0) continue;
    const Word any = draw();
    const Word multiple = apply(Operator::subtract, any, apply(Operator::remainder, any, b));
    for (const Word a :
         {any, multiple, apply(Operator::add, multiple, 1), apply(Operator::add, multiple, -1)}) {
      const Word right = apply(op, a, b);
      wrong += fits(a) && fits(b) && device::cpu::divide_in_doubles<op>(a, b) != right ? 1 : 0;
    }
  }
  CHECK_MESSAGE(wrong == 0, "operator ", static_cast<int>(op));
}

}  // namespace

TEST_CASE("an operator on progressions gives what it gives lane by lane"){
#define EPI_CHECK(name) \
  CHECK((check_progressions<Operator::name>() > 0) == (Operator::name != Operator::power));
    EPI_OPERATORS(EPI_CHECK)
#undef EPI_CHECK
}

TEST_CASE("division in doubles gives what integer division gives") {
  check_division<Operator::divide>();
  check_division<Operator::modulo>();
  check_division<Operator::quotient>();
  check_division<Operator::remainder>();
}

TEST_CASE("vector division is exact on both sides of its limit") {
  for (const std::string scale :
       {"1", "1000003", "1125899906842", "2251799813685", "4611686018427387"}) {
    const Program program = butf("map (\\i -> let (a, b) = ((i * i % 1999 - 999) * " + scale +
                                 " + i % 3, [1, -1, 2, -3, 7, 1000003, " + scale +
                                 "][i % 7]) in (a / b, a % b, a // b, a %% b, a / 1000003, a % -7, "
                                 "a // -3, a %% 10), iota 2000)");
    CHECK((on_cpu()(program).value == on_cpu().with("engine", "butf")(program).value));
  }
}

TEST_CASE("a progression of indices is checked at both ends") {
  for (const std::string index : {"i + 1", "i - 1", "2999 - 2 * i", "i * 4611686018427387904"}) {
    CHECK(on_cpu()(
              butf("let xs = map ((* 3), iota 3000) in map (\\i -> xs[" + index + "], iota 3000)"))
              .status == Status::stuck);
  }
}

}  // namespace epi::tests
