// The heap as the host can read it, once the run has ended. Only what is read gets copied.
#pragma once

#include <map>

#include "device/session.hpp"

namespace epi::device {

class HeapImage {
 public:
  explicit HeapImage(Session& session)
      : session_(&session), in_place_(session.backend().shares_host_memory()) {}

  void add(const Buffer<Word>& buffer) {
    if (buffer.size() > 0) sizes_[buffer.address()] = buffer.size();
  }

  /// All the words of the object at this address.
  const Word* operator()(Word address) const {
    using kernels::kWordBytes;
    if (in_place_) return kernels::at(address);
    const auto [start, size] = *std::prev(sizes_.upper_bound(address));
    const Word index = (address - start) / kWordBytes;
    const Word page = index / kPageWords * kPageWords;
    const Word* object =
        copy_of(start + page * kWordBytes, std::min(kPageWords, size - page)) + index - page;
    const Word words = kernels::words_in(*object);
    return index + words <= page + kPageWords ? object : copy_of(address, words);
  }

 private:
  static constexpr Word kPageWords = 2048;

  const Word* copy_of(Word address, Word count) const {
    std::vector<Word>& copy = copies_[{address, count}];
    if (copy.empty()) {
      copy.resize(count);
      session_->download(copy.data(), kernels::at(address), count);
    }
    return copy.data();
  }

  Session* session_;
  bool in_place_;
  std::map<Word, Word> sizes_;
  mutable std::map<std::pair<Word, Word>, std::vector<Word>> copies_;
};

}  // namespace epi::device
