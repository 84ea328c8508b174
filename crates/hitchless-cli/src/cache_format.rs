//! The `--format` of the commands that write a cache.

use std::path::Path;

use hitchless::tools::set_format;
use hitchless::{Format, StoreError};

#[derive(clap::Args, Clone, Copy)]
pub struct CacheFormat {
    /// Create the cache in this format, or upgrade it: 1 or 2. A game from before format 2 cannot
    /// read that [default: the cache's own, or else that of the seeds, or else 2]
    #[arg(long, value_name = "NUMBER")]
    format: Option<Format>,
}

impl CacheFormat {
    pub fn is_given(self) -> bool {
        self.format.is_some()
    }

    pub fn apply(self, directory: &Path) -> Result<(), StoreError> {
        self.format
            .map_or(Ok(()), |format| set_format(directory, format))
    }
}
