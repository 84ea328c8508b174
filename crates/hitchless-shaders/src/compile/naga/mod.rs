//! WGSL and GLSL, through naga.

mod overrides;

use std::any::TypeId;
use std::fmt::Display;

use naga::back::{pipeline_constants, spv, wgsl};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{Module, ShaderStage, Span};

use super::{Job, Output, ShaderCompiler};
use crate::error::with_causes;
use crate::reflect::{choose_entry, wgsl::constant};
use crate::{Language, Stage, Target};

pub(super) struct Naga;

impl ShaderCompiler for Naga {
    fn accepts(&self, job: &Job) -> bool {
        matches!(job.language(), Language::Wgsl | Language::Glsl)
            && matches!(job.target(), Target::SpirV | Target::Wgsl)
    }

    fn version(&self) -> Result<String, String> {
        // naga does not tell its version, but the ids of its types change with it.
        Ok(format!("naga 31, {:?}", TypeId::of::<Module>()))
    }

    fn compile(&self, job: &Job) -> Result<Output, String> {
        if let Some(argument) = job.arguments().next() {
            return Err(format!(
                "naga takes no arguments, and was given `{argument}`"
            ));
        }
        let stage = match job.stage() {
            Stage::Vertex => ShaderStage::Vertex,
            Stage::Pixel => ShaderStage::Fragment,
            Stage::Compute => ShaderStage::Compute,
            Stage::Amplification if job.language() == Language::Wgsl => ShaderStage::Task,
            Stage::Mesh if job.language() == Language::Wgsl => ShaderStage::Mesh,
            other => {
                return Err(format!("naga cannot compile {other} shaders"));
            }
        };
        let module = parse(job, stage)?;
        let info = validate(job, &module)?;
        let entries = module
            .entry_points
            .iter()
            .filter(|entry| entry.stage == stage);
        let names: Vec<&str> = entries.map(|entry| entry.name.as_str()).collect();
        let entry = names[choose_entry(&names, job.stage(), job.entry())?];
        let code = match (job.target(), job.language()) {
            (Target::SpirV, _) => return to_spirv(job, &module, &info, stage, entry),
            (_, Language::Wgsl) => job.text().into(),
            _ => wgsl::write_string(&module, &info, wgsl::WriterFlags::empty())
                .map_err(|error| with_causes(&error))?
                .into(),
        };
        Ok(Output::new(code))
    }
}

fn parse(job: &Job, stage: ShaderStage) -> Result<Module, String> {
    if job.language() == Language::Wgsl {
        return naga::front::wgsl::parse_str(job.text()).map_err(|error| {
            let span = error
                .labels()
                .next()
                .map_or(Span::UNDEFINED, |label| label.0);
            let notes = error.notes().flat_map(|note| ["; ", note]);
            message(
                job,
                span,
                [error.message()]
                    .into_iter()
                    .chain(notes)
                    .collect::<String>(),
            )
        });
    }
    let mut frontend = naga::front::glsl::Frontend::default();
    frontend
        .parse(&stage.into(), job.text())
        .map_err(|failure| {
            let errors = failure.errors.iter();
            errors
                .map(|error| message(job, error.meta, &error.kind))
                .collect()
        })
}

fn validate(job: &Job, module: &Module) -> Result<ModuleInfo, String> {
    let mut validator = Validator::new(ValidationFlags::all(), Capabilities::all());
    validator.validate(module).map_err(|error| {
        // The spans narrow from the function down to the expression.
        let span = error.spans().last().map_or(Span::UNDEFINED, |span| span.0);
        message(job, span, with_causes(error.as_inner()))
    })
}

fn to_spirv(
    job: &Job,
    module: &Module,
    info: &ModuleInfo,
    stage: ShaderStage,
    entry: &str,
) -> Result<Output, String> {
    let (mut kept, mut rewritten) = (Vec::new(), None);
    let mut entries = module.entry_points.iter();
    let entry_point = entries.find(|it| (it.stage, &*it.name) == (stage, entry));
    if let Some(entry_point) = entry_point.filter(|_| job.language() == Language::Wgsl) {
        let (text, variables) = overrides::as_variables(job.text(), module, entry_point);
        // What is left may need them to be constant.
        let parsed = (!variables.is_empty()).then(|| naga::front::wgsl::parse_str(&text));
        if let Some(Ok(parsed)) = parsed {
            let info = validate(job, &parsed)?;
            (kept, rewritten) = (variables, Some((parsed, info)));
        }
    }
    let (module, info) = rewritten
        .as_ref()
        .map_or((module, info), |it| (&it.0, &it.1));
    let (mut values, mut log, mut listing) = (
        naga::back::PipelineConstants::default(),
        String::new(),
        String::new(),
    );
    for fixed in module
        .overrides
        .iter()
        .filter_map(|it| constant(module, it.1))
    {
        listing.extend(fixed.keys().map(|key| key + "\n"));
        match fixed.specialize(&job.source.constants)? {
            Some(value) => drop(values.insert(value.key(), value.number)),
            None => {
                log += &format!(
                    "warning: naga cannot leave `{}` to be specialised, so only a manifest's `constants` can set it\n",
                    fixed.name
                )
            }
        }
    }
    let processed =
        pipeline_constants::process_overrides(module, info, Some((stage, entry)), &values);
    let (module, info) = processed.map_err(|error| with_causes(&error))?;
    let code = write_spirv(&module, &info, stage, entry)?;
    let (code, unset) = overrides::as_specialization_constants(&code, &kept);
    for constant in unset {
        if constant.specialize(&job.source.constants)?.is_none() {
            return Err(format!(
                "`{}` has no default; give it a value in `constants`",
                constant.name
            ));
        }
    }
    Ok(Output {
        listing,
        ..Output::new(code).log(log)
    })
}

fn write_spirv(
    module: &Module,
    info: &ModuleInfo,
    shader_stage: ShaderStage,
    entry: &str,
) -> Result<Vec<u8>, String> {
    let mesh = matches!(shader_stage, ShaderStage::Task | ShaderStage::Mesh);
    let options = spv::Options {
        lang_version: (1, if mesh { 4 } else { 3 }),
        // The default flags differ between debug and release builds, and so would the keys.
        // Vulkan needs a point size for a point list, and WGSL cannot write one.
        flags: spv::WriterFlags::LABEL_VARYINGS
            | spv::WriterFlags::DEBUG
            | spv::WriterFlags::FORCE_POINT_SIZE,
        // Its counters are for untrusted shaders, and slow every loop.
        force_loop_bounding: false,
        ..Default::default()
    };
    let entry = spv::PipelineOptions {
        shader_stage,
        entry_point: entry.into(),
    };
    let words = spv::write_vec(module, info, &options, Some(&entry));
    let words = words.map_err(|error| with_causes(&error))?;
    Ok(words.into_iter().flat_map(u32::to_le_bytes).collect())
}

fn message(job: &Job, span: Span, text: impl Display) -> String {
    let text = text.to_string().replace('\n', " ");
    let Some(before) = span
        .to_range()
        .and_then(|range| job.text().get(..range.start))
    else {
        return text + "\n";
    };
    let line = before.matches('\n').count() + 1;
    let column = before.rsplit('\n').next().unwrap_or_default().len() + 1;
    format!("{}:{line}:{column}: error: {text}\n", Job::FILE_NAME)
}
