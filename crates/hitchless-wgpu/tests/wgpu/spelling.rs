//! Comments, line ends and spacing in WGSL, which are no part of a key.

use hitchless::{Part, ReplacementStatus};
use hitchless_wgpu::Shader;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::fixtures::*;

fn spelled(text: &str) -> String {
    String::from_utf8(Shader::wgsl(text).part().bytes().to_vec()).unwrap()
}

#[test]
fn the_spelling_never_changes() {
    let text = "\u{feff}// One.\r\nfn f(a : i32, /* two /* three */ */ b: vec2<f32>) -> i32 {\r\n\
                \tlet c = a - -1 + + 2; // Four.\u{2028}return c / *p & &q . x + 1. + 1 .e;\n}\n\n\
                debugPrintf(\"a  // \\\" b\");";
    let expected = "fn f(a:i32,b:vec2<f32>)->i32{\nlet c=a- -1+ +2;\nreturn c/ *p& &q.x+1.+1 .e;\n}\n\
                    debugPrintf(\"a  // \\\" b\");\n";
    assert_eq!(spelled(text), expected);
}

#[test]
fn a_comment_that_never_ends_is_left_for_wgpu_to_refuse() {
    assert_eq!(
        spelled("fn f() {} /* /* */ fn g() {}"),
        "fn f(){\n}\n/* /* */ fn g() {}"
    );
}

#[test]
fn include_wgsl_gives_the_same_shader() {
    let shader = Shader::from_descriptor(wgpu::include_wgsl!("scene.wgsl")).unwrap();
    assert_eq!(shader, Shader::wgsl(SCENE.replace('\n', " // Note.\r\n")));
    let dummy = wgpu::ShaderModuleDescriptor {
        label: Some("sky"),
        source: wgpu::ShaderSource::Dummy(Default::default()),
    };
    let error = Shader::from_descriptor(dummy).unwrap_err().to_string();
    assert!(error.contains("\"sky\" cannot be stored"), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn an_error_has_the_line_of_the_file() {
    let cache = crate::gpu::Gpu::lavapipe().builder().open().unwrap();
    let shader = Shader::wgsl("// One.\n\n// Three.\n    fn main( {");
    let error = cache.request(compute(&shader, &[])).wait().unwrap_err();
    assert!(error.to_string().contains("wgsl:4:14"), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_shader_is_replaced_by_the_part_of_its_file() {
    let gpu = crate::gpu::Gpu::lavapipe();
    let cache = gpu.builder().open().unwrap();
    let id = cache.request(red()).submit().unwrap();
    let edited = SCENE.to_owned() + "const MORE = 1;";
    let [old, new] = [SCENE, &edited].map(|text| Part::shader(text.as_bytes()));
    let status = cache.replace_shader(&old, &new).unwrap().wait();
    assert!(matches!(status, ReplacementStatus::Applied));
    let now = cache.description(id).unwrap();
    assert_eq!(
        now.state().vertex.as_ref().unwrap().module,
        Shader::wgsl(edited)
    );
}

fn gap() -> impl Strategy<Value = String> {
    let pieces = vec![
        " ",
        "\t",
        "\n",
        "\r\n",
        "\r",
        "/**/",
        "/* a /* \" */ // */",
        "// */ ;\n",
    ];
    prop::collection::vec(prop::sample::select(pieces), 1..3).prop_map(|it| it.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_gap_between_any_tokens_leaves_the_key(gaps in prop::collection::vec(gap(), 60)) {
        let tokens = "var v : array < vec2 < u32 > > = w ; fn f ( a : ptr < function , S > ) -> f32 { a . x = - 1.5e+3 * ( * a ) . y ; }";
        let text = String::from_iter(tokens.split(' ').zip(&gaps).flat_map(|(it, gap)| [it, gap]));
        prop_assert_eq!(
            Shader::wgsl(text),
            Shader::wgsl("var v: array<vec2<u32>>=w; fn f(a: ptr<function, S>) -> f32 { a.x = -1.5e+3 * (*a).y; }")
        );
    }

    #[test]
    fn spelling_twice_changes_nothing_more(text in "[a1./*=;\" \n\\\\\u{feff}é-]{0,24}") {
        let once = spelled(&text);
        prop_assert_eq!(spelled(&once), once);
    }
}
