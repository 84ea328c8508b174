/* The header stands alone as C99, and its structs have no padding and keep their sizes. */

#include <hitchless.h>

#include <string.h>

/* A struct may grow past these. The library must go on accepting them. */
#define HAS_SIZE(type, bytes) typedef char size_of_##type[sizeof(type) == bytes ? 1 : -1]
HAS_SIZE(HitchlessBundleOptions, 32);
HAS_SIZE(HitchlessCacheOptions, 176);
HAS_SIZE(HitchlessCreateOptions, 32);
HAS_SIZE(HitchlessEvent, 104);
HAS_SIZE(HitchlessIsolatedOptions, 48);
HAS_SIZE(HitchlessIsolatedSummary, 40);
HAS_SIZE(HitchlessKey, 16);
HAS_SIZE(HitchlessPending, 40);
HAS_SIZE(HitchlessProgress, 56);
HAS_SIZE(HitchlessRecipe, 80);
HAS_SIZE(HitchlessRequestOptions, 40);
HAS_SIZE(HitchlessShaderKey, 16);
HAS_SIZE(HitchlessStatistics, 184);
HAS_SIZE(HitchlessVariant, 24);
HAS_SIZE(HitchlessWarmUpOptions, 112);
HAS_SIZE(HitchlessWarmUpVariant, 16);

int main(void) {
    HitchlessCacheOptions options = {.size = sizeof options};
    HitchlessCache *cache;
    return hitchless_cache_open(NULL, &options, &cache) != E_POINTER ||
           strcmp(hitchless_last_error(), "`device` is null") != 0 ||
           strcmp(hitchless_version(), PACKAGE_VERSION) != 0;
}
