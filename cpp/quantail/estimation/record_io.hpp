// Writes a value into a Record, or reads it back, by one list of its names: `schema(io, value)`.
#pragma once

#include <concepts>
#include <ranges>

#include "quantail/runtime/archive.hpp"
#include "quantail/runtime/record.hpp"

namespace quantail::record_io {

template <class T, class Plain>
concept Is = std::same_as<std::remove_const_t<T>, Plain>;
template <class T>
concept Number = std::is_arithmetic_v<T>;
template <class T>
concept Numbers = Number<std::ranges::range_value_t<T>>;

/// The part of a record that holds numbers of one type.
template <Number T> auto& arrays_of(auto& record) {
    if constexpr (std::floating_point<T>) {
        return record.reals;
    } else {
        return record.integers;
    }
}

class Out {
public:
    template <class T> void operator()(const std::string& name, const T& value) {
        if constexpr (Number<T>) {
            arrays_of<T>(record)[name].push_back(value);
        } else if constexpr (Numbers<T>) {
            arrays_of<std::ranges::range_value_t<T>>(record)[name].assign(value.begin(),
                                                                          value.end());
        } else if constexpr (std::ranges::range<T>) {
            auto& children = record.children[name];
            for (const auto& element : value) {
                children.push_back(of(element));
            }
        } else {
            record.children[name] = {of(value)};
        }
    }

    template <class T> void optional(const std::string& name, const T& value) {
        (*this)(name, value);
    }

    /// One member of many small values, as one array.
    template <class T, Number M>
    void column(const std::string& name, const std::vector<T>& values, M T::* member) {
        auto& array = arrays_of<M>(record)[name];
        for (const T& value : values) {
            array.push_back(value.*member);
        }
    }

    template <class T> static Record of(const T& value) {
        Out out;
        if constexpr (Numbers<T>) {
            out("values", value);
        } else {
            schema(out, value);
        }
        return std::move(out.record);
    }

    Record record;
};

class In {
public:
    explicit In(const Record& source) : record(source) {}

    template <class T> void operator()(const std::string& name, T& value) const {
        if constexpr (Number<T>) {
            value = static_cast<T>(only(at(arrays_of<T>(record), name)));
        } else if constexpr (Numbers<T>) {
            using Element = std::ranges::range_value_t<T>;
            fill(value, at(arrays_of<Element>(record), name),
                 [](Element& to, auto from) { to = static_cast<Element>(from); });
        } else if constexpr (std::ranges::range<T>) {
            fill(value, at(record.children, name),
                 [](auto& to, const Record& from) { into(to, from); });
        } else {
            into(value, only(at(record.children, name)));
        }
    }

    /// A child that older files lack. The value then stays as it is.
    template <class T> void optional(const std::string& name, T& value) const {
        if (record.children.contains(name)) {
            (*this)(name, value);
        }
    }

    template <class T, Number M>
    void column(const std::string& name, std::vector<T>& values, M T::* member) const {
        const auto& array = at(arrays_of<M>(record), name);
        Reader::require(values.empty() || values.size() == array.size());
        fill(values, array, [member](T& to, auto from) { to.*member = static_cast<M>(from); });
    }

    template <class T> static void into(T& value, const Record& source) {
        const In in(source);
        if constexpr (Numbers<T>) {
            in("values", value);
        } else {
            schema(in, value);
        }
    }

    const Record& record;

private:
    template <class T>
    static const T& at(const std::map<std::string, T>& named, const std::string& name) {
        Reader::require(named.contains(name));
        return named.at(name);
    }

    template <class T> static const T& only(const std::vector<T>& array) {
        Reader::require(array.size() == 1);
        return array.front();
    }

    /// What has a fixed size, or elements that need arguments, must have the right size already.
    template <class T> static void fill(T& to, const auto& from, const auto& assign) {
        if constexpr (std::default_initializable<std::ranges::range_value_t<T>> &&
                      requires { to.resize(0); }) {
            to.resize(from.size());
        }
        Reader::require(to.size() == from.size());
        for (std::size_t k = 0; k < from.size(); ++k) {
            assign(to[k], from[k]);
        }
    }
};

} // namespace quantail::record_io
