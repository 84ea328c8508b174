//! Multiplies each pipeline by its defines, variants and passes, and names the results.

use std::collections::HashMap;
use std::sync::Arc;

use super::document::Value;
use super::inheritance::Family;
use super::settings::{Constants, Layer, Reference, Settings};
use crate::error::Place;
use crate::limits::PERMUTATIONS;
use crate::{Error, ErrorKind, Language, Source, Stage};

/// One pipeline of a manifest.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub name: Arc<str>,
    pub form: Arc<Form>,
    /// Which combination of the permuted defines and constants this is.
    combination: usize,
    /// The position of the fallback among the entries.
    pub fallback: Option<usize>,
}

/// A pipeline in one variant and pass, which its combinations of defines share.
#[derive(Debug)]
pub(crate) struct Form {
    pub family: String,
    pub place: Place,
    pub settings: Settings,
    /// The permuted defines and constants, in alphabetical order.
    axes: Vec<(String, Arc<[String]>)>,
    /// `+NAME` and `@NAME`, or nothing.
    suffixes: [String; 2],
}

/// The `[variants.NAME]` or `[passes.NAME]` tables.
pub(super) type Overlays<'a> = HashMap<&'a str, Value<'a>>;

pub(super) fn expand(
    families: &[Family],
    variants: &Overlays,
    passes: &Overlays,
) -> Result<Vec<Entry>, Error> {
    check_count(families)?;
    let mut entries = Vec::new();
    for family in families {
        let listed = &family.settings.permutations;
        let variants = overlays(&listed.variants, variants, "variant", true)?;
        for pass in overlays(&listed.passes, passes, "pass", listed.passes.is_empty())? {
            for variant in &variants {
                let form = Arc::new(Form::new(family, *variant, pass)?);
                entries.extend((0..combinations(&form.axes)).map(|combination| Entry {
                    name: form.name(combination).into(),
                    form: Arc::clone(&form),
                    combination,
                    fallback: None,
                }));
            }
        }
    }
    Ok(entries)
}

fn combinations(axes: &[(String, Arc<[String]>)]) -> usize {
    let sizes = axes.iter().map(|(_, values)| values.len());
    sizes.fold(1, usize::saturating_mul)
}

fn check_count(families: &[Family]) -> Result<(), Error> {
    let mut total = 0_usize;
    for Family {
        name,
        place,
        settings,
        ..
    } in families
    {
        let listed = &settings.permutations;
        let (variants, passes) = (listed.variants.len() + 1, listed.passes.len().max(1));
        let axes = listed.axes();
        let count = combinations(&axes).saturating_mul(variants * passes);
        total = total.saturating_add(count);
        if total > PERMUTATIONS {
            let axes = axes
                .iter()
                .map(|(name, values)| (name.as_str(), values.len()));
            let axes = axes.chain([("variants", variants), ("passes", passes)]);
            let factors = axes
                .filter(|axis| axis.1 > 1)
                .map(|(name, size)| format!("{size} ({name})"));
            let message = format!(
                "`{name}` takes the manifest past the limit of {PERMUTATIONS} permutations: it has {}",
                factors
                    .reduce(|product, factor| product + " x " + &factor)
                    .unwrap_or("1".into())
            );
            return Err(place.error(ErrorKind::Manifest, message));
        }
    }
    Ok(())
}

fn overlays<'a>(
    listed: &[Reference],
    known: &Overlays<'a>,
    what: &str,
    also_plain: bool,
) -> Result<Vec<Option<Value<'a>>>, Error> {
    let find = |reference: &Reference| match known.get(reference.name.as_str()) {
        Some(table) => Ok(Some(*table)),
        None => Err(reference.unknown(what, known.keys().copied())),
    };
    also_plain
        .then_some(Ok(None))
        .into_iter()
        .chain(listed.iter().map(find))
        .collect()
}

impl Form {
    fn new(family: &Family, variant: Option<Value>, pass: Option<Value>) -> Result<Self, Error> {
        let mut settings = family.settings.clone();
        for table in [pass, variant].into_iter().flatten() {
            settings = settings.with(table, Layer::PassOrVariant)?;
        }
        let base = settings.options.base_folder.clone().unwrap_or_default();
        for stage in settings.stages.values_mut() {
            if let (Some(pattern), Some((path, place))) = (&stage.pattern, &mut stage.path) {
                let message = format!(
                    "`{}` has no pattern of its own for this wildcard to follow",
                    family.name
                );
                let matched = family.matched.as_ref();
                *path = pattern.path(
                    &base,
                    matched.ok_or_else(|| place.error(ErrorKind::Manifest, message))?,
                );
            }
        }
        // Direct3D 12 has mesh shaders only in DXIL, and takes no DXBC beside them.
        let mesh = settings.stages.get(&Stage::Mesh);
        if mesh.is_some_and(|mesh| mesh.path.is_some())
            && settings.options.shader_model < Some((6, 5))
        {
            Arc::make_mut(&mut settings.options).shader_model = Some((6, 5));
        }
        let suffix = |sign, table: Option<Value>| table.map(|table| format!("{sign}{}", table.key));
        let form = Self {
            family: family.name.clone(),
            place: family.place.clone(),
            axes: settings.permutations.axes(),
            settings,
            suffixes: [suffix('+', variant), suffix('@', pass)].map(Option::unwrap_or_default),
        };
        form.check_stages()?;
        Ok(form)
    }

    fn check_stages(&self) -> Result<(), Error> {
        use Stage::{Amplification, Compute, Domain, Geometry, Hull, Mesh, Pixel, Vertex};
        let given = self
            .settings
            .stages
            .iter()
            .filter(|stage| stage.1.path.is_some());
        let stages: Vec<Stage> = given.map(|stage| *stage.0).collect();
        let problem = match stages.strip_suffix(&[Pixel]).unwrap_or(&stages) {
            [Compute] | [Mesh] | [Amplification, Mesh] => return Ok(()),
            [Vertex] | [Vertex, Geometry] => return Ok(()),
            [Vertex, Hull, Domain] | [Vertex, Hull, Domain, Geometry] => return Ok(()),
            [] => "needs a `vertex`, `mesh` or `compute` shader, or `abstract = true`".into(),
            _ => {
                let names: Vec<_> = stages.iter().map(Stage::to_string).collect();
                format!(
                    "has stages that make no pipeline together: {}",
                    names.join(", ")
                )
            }
        };
        let message = format!("`{}{}` {problem}", self.family, self.suffixes.concat());
        Err(self.place.error(ErrorKind::Manifest, message))
    }

    /// The value of each axis. The last varies fastest.
    fn permuted(&self, combination: usize) -> impl Iterator<Item = (&String, &String)> {
        let mut stride = combinations(&self.axes);
        self.axes.iter().map(move |(name, values)| {
            stride /= values.len();
            (name, &values[combination / stride % values.len()])
        })
    }

    fn name(&self, combination: usize) -> String {
        let mut name = self.family.clone();
        let mut separator = "[";
        for (define, value) in self.permuted(combination) {
            name.extend([separator, define, "=", value]);
            separator = ",";
        }
        if separator == "," {
            name.push(']');
        }
        name + &self.suffixes[0] + &self.suffixes[1]
    }

    /// The names that `fallback` may stand for here, best first.
    pub(super) fn fallback_names(&self, fallback: &str) -> [String; 3] {
        let [variant, pass] = &self.suffixes;
        [
            format!("{fallback}{variant}{pass}"),
            format!("{fallback}{pass}"),
            fallback.into(),
        ]
    }
}

impl Entry {
    /// The shaders in the order of their stages, each with the place that names its file.
    pub fn sources(&self) -> impl Iterator<Item = (Source, &Place)> {
        let settings = &self.form.settings;
        settings.stages.iter().filter_map(move |(&stage, own)| {
            let (path, place) = own.path.as_ref()?;
            let mut source = Source::file(path, stage);
            source.language = own.language.unwrap_or(source.language);
            source.entry.clone_from(&own.entry);
            source.options = Arc::clone(&settings.options);
            for &(class, shift) in &own.register_shifts {
                Arc::make_mut(&mut source.options).register_shifts[class] = shift;
            }
            let defines = settings.defines.iter().chain(&own.defines);
            let permuted = self.form.permuted(self.combination);
            let permuted = permuted.filter(|it| settings.permutations.defines.contains_key(it.0));
            for (name, value) in defines.chain(permuted) {
                match value.as_str() {
                    "false" => source.defines.remove(name),
                    "true" => source.defines.insert(name.clone(), "1".into()),
                    _ => source.defines.insert(name.clone(), value.clone()),
                };
            }
            if matches!(source.language, Language::Wgsl | Language::Glsl) {
                source.constants = self.constants(stage);
            }
            Some((source, place))
        })
    }

    pub fn constants(&self, stage: Stage) -> Constants {
        let settings = &self.form.settings;
        let permuted = self.form.permuted(self.combination);
        let permuted = permuted.filter(|it| settings.permutations.constants.contains_key(it.0));
        let stated = settings
            .constants
            .iter()
            .chain(&settings.stages[&stage].constants);
        let all = stated.chain(permuted);
        all.map(|(key, value)| (key.clone(), value.clone()))
            .collect()
    }
}
