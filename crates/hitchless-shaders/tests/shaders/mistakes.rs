//! What a mistake in a manifest is reported as.

use hitchless_shaders::{ErrorKind, Manifest};

use crate::project::*;

/// `rest` starts on line 3.
#[track_caller]
fn assert_refused(rest: &str, line: u32, column: u32, message: &str) {
    let text = format!("[pipelines.a]\nvertex = \"a.hlsl\"\n{rest}");
    let error = Manifest::parse(&text, MANIFEST).unwrap_err();
    assert_says(&error, message);
    assert_eq!(place(&error), (MANIFEST, line, column), "{error}");
    assert_eq!(error.kind(), ErrorKind::Manifest);
}

#[test]
fn an_unknown_key_points_at_its_line_and_suggests_the_nearest() {
    assert_refused(
        "pixle = \"a\"",
        3,
        1,
        "unknown key `pixle`; did you mean `pixel`?",
    );
    assert_refused("raster = { cul = 1 }", 3, 12, "did you mean `cull`?");
    assert_refused("[pipeline.b]", 3, 2, "did you mean `pipelines`?");
    assert_refused("[variants.unused]\nblnd = 1", 4, 1, "did you mean `blend`?");
    assert_refused("Pixel = \"a\"", 3, 1, "did you mean `pixel`?");
}

#[test]
fn an_unknown_value_points_at_its_line_and_suggests_the_nearest() {
    assert_refused(
        "targets = [\"rgba8unrom\"]",
        3,
        12,
        "did you mean `rgba8unorm`?",
    );
    assert_refused(
        "targets = \"R8G8B8A8_UNROM\"",
        3,
        11,
        "did you mean `R8G8B8A8_UNORM`?",
    );
    assert_refused("blend = \"aplha\"", 3, 9, "did you mean `alpha`?");
    assert_refused(
        "priority = \"soon\"",
        3,
        12,
        "expected one of `critical`, `high`",
    );
    assert_refused("base = \"aa\"", 3, 8, "no pipeline `aa`; did you mean `a`?");
    assert_refused("fallback = \"aa\"", 3, 12, "did you mean `a`?");
    assert_refused("permutations.passes = \"z\"", 3, 23, "there is no pass `z`");
}

#[test]
fn a_value_of_the_wrong_type_or_range_says_what_is_wanted() {
    assert_refused("samples = \"4\"", 3, 11, "`samples` takes an integer");
    assert_refused("samples = 3", 3, 11, "1, 2, 4, 8, 16 or 32");
    assert_refused("stencil.read_mask = 256", 3, 21, "256 is out of range");
    assert_refused("raster.depth_bias_slope = nan", 3, 27, "must be finite");
    assert_refused("targets = \"D32_FLOAT\"", 3, 11, "belongs in `depth`");
    assert_refused("shader_model = 4.0", 3, 16, "5.0, 5.1, or 6.0 and up");
    assert_refused("defines = { \"A B\" = 1 }", 3, 13, "cannot be defined");
    assert_refused("pixel = ", 3, 9, "");
}

#[test]
fn stages_that_make_no_pipeline_are_refused() {
    assert_refused("compute = \"a\"", 1, 12, "together: vertex, compute");
    assert_refused("hull = \"a\"", 1, 12, "together: vertex, hull");
    assert_refused("pixel.entry = \"a\"", 3, 1, "`pixel` needs a `path`");
    assert_refused(
        "pixel = \"a\"\nfragment = \"a\"",
        4,
        1,
        "are the same stage",
    );
}

#[test]
fn cycles_are_refused_with_their_members() {
    assert_refused(
        "base = \"b\"\n[pipelines.b]\nbase = \"a\"",
        5,
        8,
        "a -> b -> a",
    );
    assert_refused("base = \"a\"", 3, 8, "a -> a");
    let fallbacks = "fallback = \"b\"\n[pipelines.b]\nbase = \"a\"\nfallback = \"a\"";
    assert_refused(fallbacks, 3, 12, "the fallbacks of `a` lead back to it");
}

#[test]
fn too_many_permutations_are_refused_before_any_is_made() {
    for defines in [20, 200] {
        let axes = (0..defines).map(|n| format!("permutations.defines.D{n} = [0, 1]\n"));
        let message = "past the limit of 1000000 permutations: it has 2 (D0) x 2 (D1)";
        assert_refused(&String::from_iter(axes), 1, 12, message);
    }
}

#[test]
fn control_characters_from_a_file_do_not_reach_the_terminal() {
    let error = Manifest::parse(r#""\u001b[2J" = 1"#, MANIFEST).unwrap_err();
    assert_says(&error, r"\u{1b}[2J");
}

#[test]
fn an_empty_manifest_is_refused() {
    assert_says(
        Manifest::parse("", MANIFEST).unwrap_err(),
        "has no `[pipelines.NAME]`",
    );
}

#[test]
fn a_missing_manifest_is_named() {
    let project = Project::new(&[]);
    let error = Manifest::load(project.path(MANIFEST)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::File);
    assert_says(error, MANIFEST);
}
