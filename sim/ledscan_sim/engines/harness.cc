// Runs a CXXRTL design for cxxrtl.py, which writes design.cc and ports.h.

#include <cstdint>

#include "design.cc"
#include "ports.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

// Mirrors SoutPlayer in sampling.py, with `due` indexed by the cycle of this run.
struct Sout {
  int64_t level, edge, delay, sclk, lat, count;
  const int64_t *upcoming;
  int64_t *due;
};

struct Simulation {
  cxxrtl_design::p_top top;
  // Whether one pass settles the logic, so that a cycle needs no pass while the clock is low.
  bool one_pass = top.eval();
};

}  // namespace

EXPORT void *ledscan_create() { return new Simulation; }

EXPORT void ledscan_destroy(void *simulation) { delete static_cast<Simulation *>(simulation); }

// `inputs` and `outputs` hold `cycles` values for each port. Returns the cycles that were run.
EXPORT int64_t ledscan_run(void *pointer, int64_t cycles, const int64_t *inputs,
                               int64_t *outputs, Sout *sout) {
  auto &simulation = *static_cast<Simulation *>(pointer);
  auto &top = simulation.top;
  int64_t used = 0;
  for (int64_t cycle = 0; cycle < cycles; cycle++) {
    set_inputs(top, inputs + cycle, cycles);
    if (sout) {
      if (sout->due[cycle] >= 0) sout->level = sout->due[cycle];
      set_sout(top, sout->level);
    }
    if (!simulation.one_pass) {
      top.p_clk.set(false);
      top.step();
    }
    top.prev_p_clk.set(false);
    top.p_clk.set(true);
    top.eval();
    // Until the commit, the outputs are those that the clock edge finds.
    get_outputs(top, outputs + cycle, cycles);
    top.commit();

    if (sout) {
      int64_t sclk = outputs[SCLK * cycles + cycle], lat = outputs[LAT * cycles + cycle];
      if (sclk != sout->sclk && sclk == sout->edge)
        sout->due[cycle + sout->delay] = sout->upcoming[used++];
      if (sout->lat > lat || used == sout->count) return cycle + 1;
      sout->sclk = sclk;
      sout->lat = lat;
    }
  }
  return cycles;
}
