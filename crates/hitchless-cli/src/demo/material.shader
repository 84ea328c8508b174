// A forward-shaded, physically based material, whose features are switched at compile time.
//
// It is GLSL, or shader model 5 HLSL when HLSL is defined, so that every backend compiles it with
// no external compiler. VERTEX selects the vertex stage.
//
// Vertex features: SKINNED, WIND.
// Pixel features: NORMAL_MAP, PARALLAX, DETAIL, TRIPLANAR, SHADOWS, CLEARCOAT, SHEEN, WETNESS, FOG,
// ALPHA_TEST, and LIGHTS from 1 to 4.

#ifndef LIGHTS
#define LIGHTS 1
#endif

#ifdef HLSL
#define vec2 float2
#define vec3 float3
#define vec4 float4
#define mix lerp
#define fract frac
#define dFdx ddx
#define dFdy ddy
#define inversesqrt rsqrt
#define SAMPLE(uv) atlas.Sample(trilinear, uv)
#define SAMPLE_TOP(uv) atlas.SampleLevel(trilinear, uv, 0.0)
Texture2D atlas : register(t0);
SamplerState trilinear : register(s0);
cbuffer Constants : register(b0) {
#else
#define saturate(x) clamp(x, 0.0, 1.0)
#define SAMPLE(uv) texture(sampler2D(atlas, trilinear), uv)
#define SAMPLE_TOP(uv) textureLod(sampler2D(atlas, trilinear), uv, 0.0)
layout(set = 0, binding = 1) uniform texture2D atlas;
layout(set = 0, binding = 2) uniform sampler trilinear;
layout(set = 0, binding = 0) uniform Constants {
#endif
    vec4 to_clip[4];
    vec4 to_shadow[3];
    vec4 bones[6];
    vec4 light_position[4]; // w: range
    vec4 light_color[4];
    vec4 eye;               // w: time
    vec4 sun;               // w: shadow softness
    vec4 tint;              // w: alpha cut-off
    vec4 finish;            // roughness, metalness, clear coat, sheen
    vec4 weather;           // wind, wetness, fog density, parallax depth
};

#define PI 3.14159265

vec3 grey(float level) {
    return vec3(level, level, level);
}

vec3 transform(vec4 x, vec4 y, vec4 z, vec4 v) {
    return vec3(dot(x, v), dot(y, v), dot(z, v));
}

#ifdef VERTEX

vec3 skin(vec4 v, float weight) {
    return mix(transform(bones[0], bones[1], bones[2], v), transform(bones[3], bones[4], bones[5], v), weight);
}

// The painted alpha weighs the second bone, and red is how far the vertex sways.
vec4 place(inout vec3 position, inout vec3 normal, vec4 paint) {
#ifdef SKINNED
    position = skin(vec4(position, 1.0), paint.a);
    normal = normalize(skin(vec4(normal, 0.0), paint.a));
#endif
#ifdef WIND
    float phase = eye.w + dot(position, vec3(0.7, 0.2, 0.5));
    float gust = sin(phase) + 0.5 * sin(phase * 2.3 + 1.1) + 0.25 * sin(phase * 5.9);
    position += (vec3(0.8, 0.0, 0.6) + normal * cos(phase * 11.0) * 0.2) * gust * paint.r * weather.x;
#endif
    vec4 world = vec4(position, 1.0);
    return vec4(transform(to_clip[0], to_clip[1], to_clip[2], world), dot(to_clip[3], world));
}

#else

// The maps are the tiles of one atlas, four by two.
vec2 in_tile(vec2 uv, float column, float row) {
    return (fract(uv) + vec2(column, row)) * vec2(0.25, 0.5);
}

float hash(vec2 cell) {
    return fract(sin(dot(cell, vec2(41.37, 289.13))) * 15731.743);
}

float value_noise(vec2 at) {
    vec2 cell = floor(at);
    vec2 t = fract(at);
    t = t * t * (3.0 - 2.0 * t);
    float low = mix(hash(cell), hash(cell + vec2(1.0, 0.0)), t.x);
    float high = mix(hash(cell + vec2(0.0, 1.0)), hash(cell + vec2(1.0, 1.0)), t.x);
    return mix(low, high, t.y);
}

float fifth_power(float x) {
    return x * x * x * x * x;
}

// The GGX distribution times Smith's height-correlated visibility.
float microfacets(float roughness, float n_h, float n_v, float n_l) {
    float a = roughness * roughness;
    float slope = n_h * n_h * (a * a - 1.0) + 1.0;
    float masking = mix(2.0 * n_l * n_v, n_l + n_v, a);
    return a * a / (PI * slope * slope) * 0.5 / max(masking, 0.0001);
}

vec3 reflected(vec3 albedo, float roughness, float metalness, vec3 n, vec3 v, vec3 l) {
    vec3 h = normalize(v + l);
    float n_l = saturate(dot(n, l));
    float n_v = abs(dot(n, v)) + 0.0001;
    float n_h = saturate(dot(n, h));
    float grazing = fifth_power(1.0 - saturate(dot(v, h)));
    vec3 fresnel = mix(mix(grey(0.04), albedo, metalness), grey(1.0), grazing);
    vec3 light = albedo * (1.0 - metalness) * (1.0 - fresnel) / PI;
    light += fresnel * microfacets(roughness, n_h, n_v, n_l);
#ifdef SHEEN
    float fibres = (2.0 + 1.0 / roughness) * pow(max(1.0 - n_h * n_h, 0.008), 0.5 / roughness) / (2.0 * PI);
    light += sqrt(albedo) * finish.w * fibres / (4.0 * (n_l + n_v - n_l * n_v));
#endif
#ifdef CLEARCOAT
    float coat = mix(0.04, 1.0, grazing) * finish.z;
    light = light * (1.0 - coat) + coat * microfacets(0.1, n_h, n_v, n_l);
#endif
    return light * n_l;
}

float sunlight(vec3 position) {
#ifdef SHADOWS
    vec3 at = transform(to_shadow[0], to_shadow[1], to_shadow[2], vec4(position, 1.0));
    float turn = hash(at.xy) * 2.0 * PI;
    float total = 0.0;
    for (int tap = 0; tap < 4; tap++) {
        float angle = turn + float(tap) * 2.39996;
        vec2 offset = vec2(cos(angle), sin(angle)) * sqrt((float(tap) + 0.5) / 4.0) * sun.w;
        total += step(at.z, SAMPLE_TOP(in_tile(at.xy + offset, 0.0, 1.0)).r);
    }
    return total / 4.0;
#else
    return 1.0;
#endif
}

vec3 surroundings(vec3 direction) {
    vec3 octahedron = direction / dot(abs(direction), grey(1.0));
    return SAMPLE(in_tile(octahedron.xz * 0.5 + 0.5, 1.0, 1.0)).rgb;
}

vec4 shade(vec3 position, vec3 normal, vec2 uv, vec4 paint) {
    vec3 n = normalize(normal);
    vec3 v = normalize(eye.xyz - position);
    vec3 across = cross(dFdy(position), n);
    vec3 along = cross(n, dFdx(position));
    vec3 tangent = across * dFdx(uv).x + along * dFdy(uv).x;
    tangent *= inversesqrt(dot(tangent, tangent) + 1e-12);
    vec3 bitangent = cross(n, tangent);

#ifdef PARALLAX
    vec2 stride = vec2(dot(v, tangent), dot(v, bitangent)) / (abs(dot(v, n)) + 0.3) * weather.w / 4.0;
    float depth = 0.0;
    for (int layer = 0; layer < 4; layer++) {
        float above = step(depth, 1.0 - SAMPLE_TOP(in_tile(uv, 2.0, 0.0)).a);
        uv -= stride * above;
        depth += above / 4.0;
    }
#endif

    vec4 base = SAMPLE(in_tile(uv, 0.0, 0.0));
#ifdef TRIPLANAR
    vec3 facing = n * n * n * n;
    facing /= dot(facing, grey(1.0));
    vec4 projected = SAMPLE(in_tile(position.yz, 2.0, 1.0)) * facing.x;
    projected += SAMPLE(in_tile(position.zx, 3.0, 1.0)) * facing.y;
    projected += SAMPLE(in_tile(position.xy, 2.0, 1.0)) * facing.z;
    base = mix(base, projected, smoothstep(0.3, 0.7, paint.g));
#endif
    vec3 albedo = base.rgb * tint.rgb;
    vec3 surface = SAMPLE(in_tile(uv, 2.0, 0.0)).rgb;
    float occlusion = surface.r * paint.b;
    float roughness = surface.g * finish.x;
    float metalness = surface.b * finish.y;

    vec2 bump = vec2(0.0, 0.0);
#ifdef NORMAL_MAP
    bump += SAMPLE(in_tile(uv, 1.0, 0.0)).xy * 2.0 - 1.0;
#endif
#ifdef DETAIL
    vec4 detail = SAMPLE(in_tile(uv * 13.0, 3.0, 0.0));
    float nearness = saturate(2.0 - 0.2 * length(eye.xyz - position));
    albedo *= mix(1.0, 2.0 * detail.b, nearness);
    roughness += (detail.a - 0.5) * nearness;
    bump += (detail.xy - 0.5) * nearness;
#endif
#ifdef WETNESS
    float puddle = 0.65 * value_noise(position.xz) + 0.35 * value_noise(position.xz * 3.1);
    float wet = smoothstep(0.4, 0.6, puddle * weather.y + 0.3 * n.y);
    albedo *= 1.0 - 0.6 * wet * (1.0 - metalness);
    roughness = mix(roughness, 0.05, wet);
    bump = mix(bump, sin(position.xz * 40.0 + eye.w) * 0.03, wet);
#endif
    n = normalize(n + tangent * bump.x + bitangent * bump.y);
    roughness = clamp(roughness, 0.05, 1.0);

    vec3 color = reflected(albedo, roughness, metalness, n, v, sun.xyz) * 3.0 * sunlight(position);
    for (int lamp = 0; lamp < LIGHTS; lamp++) {
        vec3 towards = light_position[lamp].xyz - position;
        float squared = dot(towards, towards);
        float window = saturate(1.0 - squared / (light_position[lamp].w * light_position[lamp].w));
        vec3 arriving = light_color[lamp].rgb * window * window / (squared + 0.01);
        color += reflected(albedo, roughness, metalness, n, v, normalize(towards)) * arriving;
    }
    float rim = fifth_power(1.0 - saturate(dot(n, v))) * (1.0 - roughness);
    vec3 mirror = mix(mix(grey(0.04), albedo, metalness), grey(1.0), rim);
    color += (surroundings(n) * albedo * (1.0 - metalness) + surroundings(reflect(-v, n)) * mirror) * occlusion;

#ifdef FOG
    float density = weather.z * exp(-0.3 * position.y) * (0.5 + value_noise(position.xz * 0.2 + eye.w));
    vec3 haze = mix(vec3(0.5, 0.6, 0.7), vec3(1.0, 0.9, 0.7), fifth_power(saturate(dot(-v, sun.xyz))));
    color = mix(haze, color, exp(-density * length(eye.xyz - position)));
#endif
#ifdef ALPHA_TEST
    if (base.a * paint.a < tint.w) {
        discard;
    }
#endif
    return vec4(sqrt(color / (color + 1.0)), base.a);
}

#endif

#ifdef HLSL

struct Varyings {
    vec4 clip_position : SV_Position;
    vec3 position : TEXCOORD0;
    vec3 normal : TEXCOORD1;
    vec2 uv : TEXCOORD2;
    vec4 paint : TEXCOORD3;
};

#ifdef VERTEX
Varyings main(vec3 position : POSITION, vec3 normal : NORMAL, vec2 uv : TEXCOORD, vec4 paint : COLOR) {
    Varyings result;
    result.clip_position = place(position, normal, paint);
    result.position = position;
    result.normal = normal;
    result.uv = uv;
    result.paint = paint;
    return result;
}
#else
vec4 main(Varyings given) : SV_Target {
    return shade(given.position, given.normal, given.uv, given.paint);
}
#endif

#else

layout(location = 0) in vec3 in_position;
layout(location = 1) in vec3 in_normal;
layout(location = 2) in vec2 in_uv;
layout(location = 3) in vec4 in_paint;

#ifdef VERTEX
layout(location = 0) out vec3 out_position;
layout(location = 1) out vec3 out_normal;
layout(location = 2) out vec2 out_uv;
layout(location = 3) out vec4 out_paint;

void main() {
    vec3 position = in_position;
    vec3 normal = in_normal;
    gl_Position = place(position, normal, in_paint);
    out_position = position;
    out_normal = normal;
    out_uv = in_uv;
    out_paint = in_paint;
}
#else
layout(location = 0) out vec4 out_color;

void main() {
    out_color = shade(in_position, in_normal, in_uv, in_paint);
}
#endif

#endif
