// Turns state into bytes and back. A type names its fields once, for both directions:
//
//   void Fields(auto& archive) { archive(mean, covariance); }
//
// Those lists are the stored format, so a field is only ever added at the end of one. Each list is
// written with its length: a reader skips the fields that it does not know, and leaves at their
// defaults those that the writer did not. Numbers are little-endian and of their own size.
//
// The usual libraries for this trust the counts in their input, and cannot skip a field.
#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace driftless {

class BlobStore;

class Archive {
 public:
  // `blob store` is needed only for state that holds a Paged.
  static Archive Writing(std::string* bytes, BlobStore* blob_store = nullptr) {
    return {bytes, {}, blob_store};
  }
  // The same bytes, cut into pieces of `piece_bytes` but for the last. `pieces` must be empty.
  static Archive WritingPieces(std::vector<std::string>* pieces, size_t piece_bytes,
                               BlobStore* blob_store);
  static Archive Reading(absl::string_view bytes, BlobStore* blob_store = nullptr) {
    return {nullptr, bytes, blob_store};
  }

  bool reading() const { return out_ == nullptr; }
  BlobStore* blob_store() const { return blob_store_; }

  // False once the bytes have turned out wrong. What was read must then be thrown away.
  bool ok() const { return ok_; }
  void Fail();
  // Whether the list that is being read has no more fields.
  bool at_end() const { return reading() && in_.empty(); }
  // Makes it a failure to read a number that no measurement could have given, such as NaN.
  void DistrustNumbers() { distrusts_numbers_ = true; }

  // Writing leaves the values as they are.
  template <typename... T>
  void operator()(T&... values) {
    ((at_end() ? void() : Transfer(values)), ...);
  }

 private:
  template <typename T>
  static constexpr bool kIsNumber =
      (std::is_arithmetic_v<T> && !std::is_same_v<T, bool>) || std::is_enum_v<T>;

  Archive(std::string* out, absl::string_view in, BlobStore* blob_store)
      : out_(out), in_(in), blob_store_(blob_store) {}

  void Bytes(void* data, size_t size);
  void BeginPiece();
  size_t written() const;
  // A count that is read is never more than the bytes that are left could hold.
  size_t Count(size_t count, size_t least_item_bytes);
  // Between these two, a reader sees nothing past the list.
  size_t BeginList();
  void EndList(size_t mark);

  template <typename T>
  void Numbers(T* numbers, size_t count) {
    Bytes(numbers, count * sizeof(T));
    if constexpr (std::is_floating_point_v<T>) {
      constexpr T kLargest = 1e30;
      for (size_t i = 0; distrusts_numbers_ && i < count; ++i) {
        if (!(std::abs(numbers[i]) < kLargest)) return Fail();
      }
    }
  }

  void Transfer(bool& value);
  void Transfer(absl::Duration& value);
  void Transfer(absl::Time& value);

  template <typename T>
  void Transfer(T& value) {
    if constexpr (kIsNumber<T>) {
      Numbers(&value, 1);
    } else if constexpr (requires { value.Fields(*this); }) {
      const size_t mark = BeginList();
      value.Fields(*this);
      EndList(mark);
    } else if constexpr (requires { T::RowsAtCompileTime; }) {
      Matrix(value);
    } else {
      Container(value);
    }
  }

  template <typename A, typename B>
  void Transfer(std::pair<A, B>& pair) {
    Transfer(const_cast<std::remove_const_t<A>&>(pair.first));
    Transfer(pair.second);
  }

  template <typename T, size_t kSize>
  void Transfer(std::array<T, kSize>& array) {
    if constexpr (kIsNumber<T>) {
      Numbers(array.data(), kSize);
    } else {
      for (T& item : array) Transfer(item);
    }
  }

  template <typename T>
  void Transfer(std::optional<T>& value) {
    bool present = value.has_value();
    Transfer(present);
    if (reading()) value.reset();
    if (reading() && present) {
      // Clang takes a nested struct with initialisers for one that cannot be constructed.
      if constexpr (std::is_default_constructible_v<T>) {
        value.emplace();
      } else {
        value = T{};
      }
    }
    if (present) Transfer(*value);
  }

  // By value: what two pointers shared, they do not share once they have been read.
  template <typename T>
  void Transfer(std::shared_ptr<const T>& pointer) {
    bool present = pointer != nullptr;
    Transfer(present);
    if (reading()) pointer = present ? std::make_shared<T>() : nullptr;
    if (present) Transfer(const_cast<T&>(*pointer));
  }

  template <typename... T>
  void Transfer(std::variant<T...>& value) {
    uint8_t index = value.index();
    Transfer(index);
    if (index >= sizeof...(T)) return Fail();
    uint8_t candidate = 0;
    if (reading()) ((index == candidate++ ? void(value.template emplace<T>()) : void()), ...);
    std::visit([this](auto& held) { this->Transfer(held); }, value);
  }

  template <typename M>
  void Matrix(M& matrix) {
    if constexpr (M::SizeAtCompileTime == Eigen::Dynamic) {
      const size_t rows = Count(matrix.rows(), 0);
      const size_t columns = Count(matrix.cols(), rows * sizeof(typename M::Scalar));
      const auto fits = [](size_t size, int exactly, int most) {
        return std::cmp_equal(size, exactly) ||
               (exactly == Eigen::Dynamic && (most < 0 || std::cmp_less_equal(size, most)));
      };
      if (!fits(rows, M::RowsAtCompileTime, M::MaxRowsAtCompileTime) ||
          !fits(columns, M::ColsAtCompileTime, M::MaxColsAtCompileTime)) {
        return Fail();
      }
      if (reading()) matrix.resize(rows, columns);
    }
    Numbers(matrix.data(), matrix.size());
  }

  template <typename C>
  void Container(C& items) {
    using Item = typename C::value_type;
    if constexpr (kIsNumber<Item> && requires { items.data(); }) {
      const size_t count = Count(items.size(), sizeof(Item));
      if (reading()) items.resize(count);
      Numbers(items.data(), count);
    } else if (!reading()) {
      Count(items.size(), 1);
      for (const Item& item : items) Transfer(const_cast<Item&>(item));
    } else {
      items.clear();
      for (size_t left = Count(0, 1); left > 0 && ok_; --left) ReadItemInto(items);
    }
  }

  template <typename C>
  void ReadItemInto(C& items) {
    if constexpr (requires { typename C::mapped_type; }) {
      std::pair<typename C::key_type, typename C::mapped_type> entry;
      Transfer(entry);
      items.emplace(std::move(entry));
    } else if constexpr (requires { typename C::key_type; }) {
      typename C::key_type key{};
      Transfer(key);
      items.insert(key);
    } else {
      Transfer(items.emplace_back());
    }
  }

  std::string* out_;
  absl::string_view in_;
  BlobStore* blob_store_;
  // If there are any, `out_` is the last.
  std::vector<std::string>* pieces_ = nullptr;
  size_t piece_bytes_ = SIZE_MAX;
  bool ok_ = true;
  bool distrusts_numbers_ = false;
};

// Growing past `room` bytes copies them.
template <typename T>
std::string ToBytes(const T& value, BlobStore* blob_store = nullptr, size_t room = 0) {
  std::string bytes;
  bytes.reserve(room);
  Archive::Writing(&bytes, blob_store)(const_cast<T&>(value));
  return bytes;
}

// False if the bytes are not those of one T. `value` is then in no state to be used.
template <typename T>
[[nodiscard]] bool FromBytes(absl::string_view bytes, T& value, BlobStore* blob_store = nullptr) {
  Archive archive = Archive::Reading(bytes, blob_store);
  archive(value);
  return !bytes.empty() && archive.ok() && archive.at_end();
}

}  // namespace driftless
