//! The recipes of one API as a table of numbered values, with a column for each field.

use std::collections::HashMap;

use crate::encoding::Field;

/// The number of a value that a description does not have.
pub(super) const ABSENT: u32 = 0;

#[derive(Default)]
pub(super) struct Grid {
    pub columns: Vec<Column>,
    by_path: HashMap<String, usize>,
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

    /// Drops the columns that tell no rows apart. Nothing can be added afterwards.
    pub fn keep_varying(&mut self) {
        let rows = self.rows.len();
        (self.columns).retain(|column| column.distinct(rows) > 1);
        self.by_path = HashMap::new();
    }
}

impl Column {
    pub fn cell(&self, row: usize) -> u32 {
        self.cells.get(row).copied().unwrap_or(ABSENT)
    }

    pub fn value(&self, row: usize) -> Option<&str> {
        let index = self.cell(row).checked_sub(1)?;
        Some(&self.values[index as usize])
    }

    pub fn distinct(&self, rows: usize) -> usize {
        self.values.len() + usize::from(self.cells.len() < rows || self.cells.contains(&ABSENT))
    }

    pub fn holds_shaders(&self) -> bool {
        self.values
            .first()
            .is_some_and(|value| value.starts_with("shader "))
    }
}
