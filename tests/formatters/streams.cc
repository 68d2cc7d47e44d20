// As writers.c, with C++ streams.
//
// usage: streams first|later|large IMAGE
#include <cstdint>
#include <fstream>
#include <string>
#include <vector>

namespace disk
{

constexpr std::size_t at = 5 * 512 + 7;
volatile char secret = '\xA7';

class Image
{
  public:
    explicit Image(const char *path) : file(path, std::ios::binary)
    {
    }

    // The byte `index` of the piece goes to the offset `at`.
    void put(std::size_t size, std::size_t index)
    {
        std::vector<char> piece(size);
        auto fill = [&] { piece[index] = secret; }; /* mark: streams */
        fill();
        file.seekp(static_cast<std::streamoff>(at - index));
        file.write(piece.data(), static_cast<std::streamsize>(size));
    }

  private:
    std::ofstream file;
};

} // namespace disk

int main(int count, char **arguments)
{
    if (count != 3)
        return 2;
    const std::string style = arguments[1];
    disk::Image(arguments[2]).put(style == "large" ? 20000 : 32, style == "first" ? 0 : 9);
    return 0;
}
