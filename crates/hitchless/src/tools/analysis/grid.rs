//! The recipes of one API as a table of numbered values, with a column for each field.

use std::collections::{HashMap, HashSet};

use crate::encoding::Field;

/// The number of a value that a description does not have.
const ABSENT: u32 = 0;

#[derive(Default)]
pub(super) struct Grid {
    pub columns: Vec<Column>,
    by_path: HashMap<String, usize>,
    /// The groups of the columns that were dropped, which every row has.
    universal_groups: HashSet<String>,
    /// For each row, its place among the analysis's recipes.
    pub rows: Vec<usize>,
}

pub(super) struct Column {
    pub path: String,
    /// Value number `n` is at `n - 1`.
    values: Vec<String>,
    numbers: HashMap<String, u32>,
    /// By row. Rows past the end have no value.
    cells: Vec<u32>,
    /// By value number, once the grid is finished.
    rows_by_value: Vec<Vec<u32>>,
}

impl Grid {
    pub fn add(&mut self, recipe: usize, fields: Vec<Field>) {
        let row = self.rows.len();
        self.rows.push(recipe);
        for Field { path, value } in fields {
            let index = *self.by_path.entry(path).or_insert_with_key(|path| {
                self.columns.push(Column {
                    path: path.clone(),
                    values: Vec::new(),
                    numbers: HashMap::new(),
                    cells: Vec::new(),
                    rows_by_value: Vec::new(),
                });
                self.columns.len() - 1
            });
            let column = &mut self.columns[index];
            let number = *column.numbers.entry(value).or_insert_with_key(|value| {
                column.values.push(value.clone());
                column.values.len() as u32
            });
            column.cells.resize(row, ABSENT);
            column.cells.push(number);
        }
    }

    /// Drops the columns that tell no rows apart and indexes the rest. Nothing can be added
    /// afterwards.
    pub fn finish(&mut self) {
        let rows = self.rows.len();
        for column in (self.columns).extract_if(.., |column| column.distinct(rows) == 1) {
            (self.universal_groups).extend(column.groups().map(str::to_owned));
        }
        self.by_path = HashMap::new();
        for column in &mut self.columns {
            column.rows_by_value = vec![Vec::new(); column.values.len() + 1];
            for row in 0..rows {
                let cell = column.cell(row) as usize;
                column.rows_by_value[cell].push(row as u32);
            }
        }
    }

    /// Whether `row` has any field in `group`.
    pub fn has(&self, row: usize, group: &str) -> bool {
        let holds = |column: &Column| is_within(&column.path, group) && column.cell(row) != ABSENT;
        self.universal_groups.contains(group) || self.columns.iter().any(holds)
    }
}

/// Whether `path` is `group` or a field inside it.
pub(super) fn is_within(path: &str, group: &str) -> bool {
    (path.strip_prefix(group)).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

impl Column {
    /// The groups that it is in, the widest first, and then its own path.
    pub fn groups(&self) -> impl Iterator<Item = &str> {
        let ends = self.path.match_indices(['.', '[']).map(|(at, _)| at);
        ends.chain([self.path.len()]).map(|end| &self.path[..end])
    }

    pub fn cell(&self, row: usize) -> u32 {
        self.cells.get(row).copied().unwrap_or(ABSENT)
    }

    pub fn rows_with(&self, cell: u32) -> &[u32] {
        &self.rows_by_value[cell as usize]
    }

    pub fn value(&self, row: usize) -> Option<&str> {
        let index = self.cell(row).checked_sub(1)?;
        Some(&self.values[index as usize])
    }

    fn distinct(&self, rows: usize) -> usize {
        self.values.len() + usize::from(self.cells.len() < rows || self.cells.contains(&ABSENT))
    }

    pub fn holds_shaders(&self) -> bool {
        self.values
            .first()
            .is_some_and(|value| value.starts_with("shader "))
    }
}
