#include "host/experiments/paper_table.hpp"
#include "tests/support/cases.hpp"

namespace epi::tests {

TEST_CASE("the paper's table holds, and a false bound does not") {
  std::vector<Claim> claims = paper_claims(4096);
  CHECK(claims.size() == 16);
  for (const Verdict& verdict : judge(claims, {}))
    CHECK_MESSAGE(verdict.holds, verdict.claim.construct);

  for (Claim& claim : claims)
    claim.bound = [](const std::vector<Cost>&, std::int64_t) { return Cost{1, 1}; };
  for (const Verdict& verdict : judge(claims, {})) {
    CHECK_MESSAGE(verdict.holds == (verdict.claim.paper_work == "0"), verdict.claim.construct);
  }
}

TEST_CASE("text stays text in every style of table") {
  const Grid grid{{{"name", "n"}, {"=a_b \"5%\", c|d", "-3"}}};
  CHECK(grid.render(Grid::Style::csv) == "name,n\n\"'=a_b \"\"5%\"\", c|d\",-3\n");
  CHECK(mentions(grid.render(Grid::Style::latex), "a\\_b"));
  CHECK(mentions(grid.render(Grid::Style::latex), "5\\%"));
  CHECK(mentions(grid.render(Grid::Style::markdown), "c\\|d"));
}

}  // namespace epi::tests
