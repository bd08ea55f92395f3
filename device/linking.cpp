#include "device/linking.hpp"

namespace epi::device {

using namespace kernels;

Word words_for_linking(const Batch& batch) { return kWordsOf<Rows> + 2 * batch.count; }

Entry link_rows(Session& session, const BlockTables& tables, const Batch& batch, HeapCursor& heap) {
  enum Column : std::uint8_t { clock, slot, frame, keys, heads, nexts, columns };
  const Word rows = batch.count;
  std::vector<Word> words(columns * rows);
  session.download(words.data(), at(batch.rows) + kWordsOf<Rows>, std::ssize(words));
  const auto length = [&](Word array) {
    Word header = 0;
    session.download(&header, at(array));
    return length_of(header);
  };
  for (Word row = 0; row < rows; ++row) {
    const auto array = [&](Column column) { return words[column * rows + row]; };
    const Backend::Lists lists{at(array(keys)) + 1, length(array(keys)), at(array(heads)) + 1,
                               length(array(heads)), at(array(nexts)) + 1};
    session.note_launch();
    session.backend().link(lists);
  }

  const Word outcome = std::exchange(heap.top, heap.top + words_for_linking(batch) * kWordBytes);
  const Rows replies{record_header(Kind::record, kWordsOf<Rows> - 1 + rows, rows),
                     tables.after_calls(), rows, 0, 0};
  session.upload(at<Rows>(outcome), &replies);
  session.upload(at(outcome) + kWordsOf<Rows>, &words[clock * rows], rows);
  session.upload(at(outcome) + kWordsOf<Rows> + rows, &words[frame * rows], rows);
  return {outcome, 0, rows};
}

}  // namespace epi::device
