// Answers a design's SDRAM reads, so that the model need not be asked in every cycle. It knows no
// rules: board/memory.py replays the pins to the model, and compares each word with the model's.

#include <cstdint>
#include <vector>

// Mirrors MemoryPorts in base.py.
struct MemoryPorts {
  int64_t ras_n, cas_n, we_n, ba, a, dq_o, dq_i, banks, rows, columns, latency;
};

class Memory {
 public:
  explicit Memory(const MemoryPorts &ports)
      : at(ports), words(at.banks * at.rows * at.columns), open(at.banks), due(at.latency, idle) {}

  // Both take one cycle's values, which lie `stride` apart from port to port.
  void drive(int64_t *inputs, int64_t stride) { inputs[at.dq_i * stride] = due[now]; }

  void watch(const int64_t *outputs, int64_t stride) {
    auto pin = [&](int64_t port) { return outputs[port * stride]; };
    int64_t bank = pin(at.ba) % at.banks;
    due[now] = idle;
    if (!pin(at.ras_n) && pin(at.cas_n) && pin(at.we_n)) open[bank] = pin(at.a) % at.rows;
    if (pin(at.ras_n) && !pin(at.cas_n)) {
      uint32_t &word = words[(bank * at.rows + open[bank]) * at.columns + pin(at.a) % at.columns];
      if (pin(at.we_n))
        due[now] = word;
      else
        word = pin(at.dq_o);
    }
    if (++now == at.latency) now = 0;
  }

 private:
  // What an undriven bus reads as. It is not zero, which could pass for black.
  const int64_t idle = 0xFFFF;
  MemoryPorts at;
  std::vector<uint32_t> words;
  std::vector<int64_t> open, due;
  int64_t now = 0;
};
