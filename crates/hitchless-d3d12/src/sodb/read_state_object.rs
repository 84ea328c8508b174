//! Turns the rows of a ray-tracing pipeline or collection into a description.

use std::collections::{BTreeMap, HashSet};

use hitchless::{Part, PartKind};

use super::error::{Fault, Outcome};
use super::read_state::Reader;
use super::row::Row;
use super::schema::links::{self, Link};
use super::schema::{LISTING, STRINGS};
use crate::Description;
use crate::state_object::canonical::MAX_NESTING;
use crate::state_object::{Export, HitGroup, Setting, StateObject};
use crate::stream::state_object::Type;

const NOT_RAY_TRACING: &str = "it is a state object for a work graph or a generic program";
/// Of one state object, in one table.
const MAX_ROWS: usize = 1 << 18;

const SETTINGS: [Link; 4] = [
    links::GLOBAL_ROOT_SIGNATURES,
    links::LOCAL_ROOT_SIGNATURES,
    links::SHADER_CONFIGS,
    links::PIPELINE_CONFIGS,
];

/// The key of a library or collection, and what one listing of it exports.
type Listing = (Vec<u8>, Vec<Export>);

impl Reader<'_> {
    pub fn state_object(&mut self, key: &[u8]) -> Outcome<Description> {
        self.nested(key, 0)
    }

    /// The limit on `depth` also ends a circle of links.
    fn nested(&mut self, key: &[u8], depth: u32) -> Outcome<Description> {
        if let Some(known) = self.state_objects.get(key) {
            return Ok(known.clone());
        }
        if depth > MAX_NESTING {
            return Err(Fault::entry(format_args!(
                "its links nest more than {MAX_NESTING} deep"
            )));
        }
        let row = self.source.row("state_objects", key)?;
        let object = StateObject::of_raw_type(row.word("Type")?);
        let mut object = object.ok_or_else(|| Fault::entry(NOT_RAY_TRACING))?;
        for link in [links::GENERIC_PROGRAMS, links::WORK_GRAPHS] {
            if !self.member_keys(link, key)?.is_empty() {
                return Err(Fault::entry(NOT_RAY_TRACING));
            }
        }
        if let Some(parent) = row.blob("AddToStateObjectParent")? {
            object.parent = Some(self.nested(parent, depth + 1)?);
        }
        for (library, exports) in self.listings(links::LIBRARIES, key)? {
            let bytecode = self.required_part(PartKind::Shader, &library)?;
            object = object.library(&bytecode, exports);
        }
        for (collection, exports) in self.listings(links::COLLECTIONS, key)? {
            object = object.link(&self.nested(&collection, depth + 1)?, exports);
        }
        for group in self.member_keys(links::HIT_GROUPS, key)? {
            let group = self.source.row(links::HIT_GROUPS.table, &group)?;
            object = object.hit_group(hit_group(&group)?);
        }
        let config = row.value_or("Flags", |flags| Some(Some(Setting::Config { flags })), None)?;
        let mask = row.value_or("NodeMask", |mask| Some(Some(Setting::NodeMask(mask))), None)?;
        let object = config
            .into_iter()
            .chain(mask)
            .fold(object, StateObject::setting);
        let description = self.settings(object, key)?.build().map_err(Fault::entry)?;
        self.state_objects.insert(key.into(), description.clone());
        Ok(description)
    }

    fn settings(&mut self, mut object: StateObject, key: &[u8]) -> Outcome<StateObject> {
        let mut associated = HashSet::new();
        for association in self.member_keys(links::ASSOCIATIONS, key)? {
            let row = self.source.row(links::ASSOCIATIONS.table, &association)?;
            let link = row.value("SubobjectType", link_of)?;
            let subobject = row.required_blob("SubobjectKey")?;
            object = object.associate(self.setting(link, subobject)?, self.names(&association)?);
            associated.insert((link.name, subobject.to_vec()));
        }
        for association in self.member_keys(links::LIBRARY_ASSOCIATIONS, key)? {
            let row = (self.source).row(links::LIBRARY_ASSOCIATIONS.table, &association)?;
            let setting = Setting::InLibrary(row.text("SubobjectToAssociate")?.into());
            object = object.associate(setting, self.names(&association)?);
        }
        for link in SETTINGS {
            for subobject in self.member_keys(link, key)? {
                if !associated.contains(&(link.name, subobject.clone())) {
                    object = object.setting(self.setting(link, &subobject)?);
                }
            }
        }
        Ok(object)
    }

    fn setting(&mut self, link: Link, key: &[u8]) -> Outcome<Setting> {
        Ok(match link {
            links::GLOBAL_ROOT_SIGNATURES => {
                Setting::GlobalRootSignature(self.required_part(PartKind::Layout, key)?)
            }
            links::LOCAL_ROOT_SIGNATURES => {
                Setting::LocalRootSignature(self.required_part(PartKind::Layout, key)?)
            }
            links::SHADER_CONFIGS => {
                let row = self.source.row(link.table, key)?;
                Setting::ShaderConfig {
                    payload_bytes: row.word("MaxPayloadSizeInBytes")?,
                    attribute_bytes: row.word("MaxAttributeSizeInBytes")?,
                }
            }
            _ => {
                let row = self.source.row(link.table, key)?;
                Setting::PipelineConfig {
                    recursion_depth: row.word("MaxTraceRecursionDepth")?,
                    flags: row.word("Flags")?,
                }
            }
        })
    }

    fn required_part(&mut self, kind: PartKind, key: &[u8]) -> Outcome<Part> {
        let part = self.part(kind, Some(key))?;
        part.ok_or_else(|| Fault::entry("one of its libraries or root signatures is empty"))
    }

    fn listings(&self, link: Link, object: &[u8]) -> Outcome<Vec<Listing>> {
        let mut listings: BTreeMap<_, Vec<Export>> = BTreeMap::new();
        let columns = [link.column, "ExportKey"];
        for row in self.owned(link.name, &columns, "StateObjectKey", object)? {
            let export = row.blob("ExportKey")?;
            let number = export.map(|key| key.strip_prefix(LISTING)?.first_chunk::<4>().copied());
            let source = row.required_blob(link.column)?.to_vec();
            let exports = listings.entry((source, number)).or_default();
            if let Some(export) = self.source.follow(&row, "ExportKey", "exports")? {
                export.value("Flags", |flags| (flags == 0).then_some(()))?;
                exports.push(Export {
                    name: export.text("Name")?.into(),
                    renames: export.optional_text("ExportToRename")?,
                });
            }
        }
        let listings = listings.into_iter();
        Ok(listings.map(|((key, _), exports)| (key, exports)).collect())
    }

    fn member_keys(&self, link: Link, object: &[u8]) -> Outcome<Vec<Vec<u8>>> {
        let rows = self.owned(link.name, &[link.column], "StateObjectKey", object)?;
        let key = |row: &Row| Ok(row.required_blob(link.column)?.to_vec());
        rows.iter().map(key).collect()
    }

    fn names(&self, association: &[u8]) -> Outcome<Vec<String>> {
        let rows = self.owned(STRINGS, &["Value"], "OwningTableKey", association)?;
        let name = |row: &Row| Ok(row.text("Value")?.to_owned());
        rows.iter().map(name).collect()
    }

    fn owned(
        &self,
        table: &'static str,
        columns: &[&'static str],
        owner_column: &str,
        owner: &[u8],
    ) -> Outcome<Vec<Row>> {
        let clause = format!("WHERE {owner_column} = ?");
        let rows = (self.source).rows(table, columns, &clause, [owner], MAX_ROWS + 1)?;
        if rows.len() > MAX_ROWS {
            return Err(Fault::entry(format_args!(
                "it has over {MAX_ROWS} rows in {table}"
            )));
        }
        Ok(rows)
    }
}

fn link_of(subobject_type: u32) -> Option<Link> {
    Some(match Type::from_raw(subobject_type)? {
        Type::GlobalRootSignature | Type::GlobalSerializedRootSignature => {
            links::GLOBAL_ROOT_SIGNATURES
        }
        Type::LocalRootSignature | Type::LocalSerializedRootSignature => {
            links::LOCAL_ROOT_SIGNATURES
        }
        Type::ShaderConfig => links::SHADER_CONFIGS,
        Type::PipelineConfig | Type::PipelineConfig1 => links::PIPELINE_CONFIGS,
        _ => return None,
    })
}

fn hit_group(row: &Row) -> Outcome<HitGroup> {
    Ok(HitGroup {
        name: row.text("HitGroupExport")?.into(),
        is_procedural: row.switch("Type")?,
        any_hit: row.optional_text("AnyHitShaderImport")?,
        closest_hit: row.optional_text("ClosestHitShaderImport")?,
        intersection: row.optional_text("IntersectionShaderImport")?,
    })
}
