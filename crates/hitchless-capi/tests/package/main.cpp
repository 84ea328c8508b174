#include "rig.h"

int main() {
    std::setvbuf(stdout, nullptr, _IONBF, 0);
    for (const Test &test : Test::all) {
        std::printf("%s\n", test.name);
        test.run();
    }
    std::printf("%zu tests, %d failed checks\n", Test::all.size(), Test::failures);
    return Test::all.empty() || Test::failures;
}
