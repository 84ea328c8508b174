//! Works out which program a command line is really for, through wrappers and interpreters.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::path::{self, Path, PathBuf};

use hitchless_guest::default_cache;
use xxhash_rust::xxh3::xxh3_64;

/// Programs that start another, which they look for in `PATH`. Any other program that is given the
/// path of an executable is taken for a wrapper too.
const WRAPPERS: &str = "bwrap cargo catchsegv chrt dbus-run-session env firejail flatpak \
    gamemoderun gamescope gdb ionice ltrace mangohud nice nohup numactl obs-gamecapture optirun \
    perf prime-run primusrun reaper setarch setsid snap stdbuf steam-launch-wrapper steam-run \
    strace sudo switcherooctl systemd-inhibit systemd-run taskset time timeout unshare valgrind \
    xvfb-run";
/// Those of `WRAPPERS` that leave Wine its display, its prefix and its view of the system.
const PLAIN_WRAPPERS: &str = "chrt env gamemoderun ionice mangohud nice nohup taskset time timeout";
const SHELLS: &str = "ash bash dash fish ksh powershell pwsh sh zsh";
/// Programs that run a file, which need not be executable.
const INTERPRETERS: &str =
    "dotnet java javaw love lua luajit mono node perl py python pythonw ruby";
/// Programs that start one for Windows.
const WINDOWS_STARTERS: &str = "cmd explorer proton umu-run wine";
/// Programs whose name may end in a version.
const VERSIONED: &str = "lua perl python ruby wine";
/// Programs that start Steam's container.
const CONTAINERS: &str = "_v2-entry-point pressure-vessel-unruntime pressure-vessel-wrap umu-run";
const WINDOWS_EXTENSIONS: [&str; 4] = ["exe", "com", "bat", "cmd"];

/// What a command line will run in the end.
#[derive(Debug, Default)]
pub struct Target {
    /// Whether its first word names a file.
    pub can_be_found: bool,
    /// The program's file, or a made-up path if it is no file.
    identity: PathBuf,
    /// The program, if it is one for Windows or a batch file.
    pub windows_program: Option<PathBuf>,
    /// What Wine is given in its place, if no such file is found.
    pub missing_windows_program: Option<String>,
    /// The `wine` that starts it, unless what starts that may change its surroundings. The program
    /// would join a server that was started outside them.
    pub wine: Option<PathBuf>,
    /// What an `env` on the way sets.
    pub variables: Vec<(String, String)>,
    /// Whether it may end up in Steam's container.
    pub may_be_contained: bool,
}

/// Where words are looked up.
struct Surroundings {
    directory: PathBuf,
    search_path: Vec<PathBuf>,
    steam_app: Option<u64>,
}

impl Target {
    pub fn of(words: &[OsString]) -> Self {
        Surroundings::of_this_process().see_through(words)
    }

    pub fn default_cache(&self) -> Option<PathBuf> {
        default_cache(&self.identity)
    }
}

/// The file that a shell would start for this word.
#[cfg(windows)]
pub fn find_program(word: &OsStr) -> Option<PathBuf> {
    Surroundings::of_this_process().program(word)
}

impl Surroundings {
    fn of_this_process() -> Self {
        let steam_app = env::var("SteamAppId").ok().and_then(|id| id.parse().ok());
        Self {
            directory: env::current_dir().unwrap_or_default(),
            search_path: env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect(),
            steam_app: steam_app.filter(|&id| id != 0),
        }
    }

    fn see_through(&self, words: &[OsString]) -> Target {
        let mut target = Target::default();
        let Some((first, mut rest)) = words.split_first() else {
            return target;
        };
        let found = self.program(first);
        target.can_be_found = found.is_some();
        let mut program = found.unwrap_or_else(|| first.into());
        let (mut is_plain, mut doubtful_wrapper) = (true, None);
        target.identity = loop {
            let name = plain_name(&program);
            let lists = [WRAPPERS, SHELLS, WINDOWS_STARTERS];
            let is_starter = lists.iter().any(|list| is_in(list, &name));
            let is_tool = is_starter || is_in(INTERPRETERS, &name);
            target.may_be_contained |= is_in(CONTAINERS, &name);
            // An interpreter makes the graphics calls itself.
            if !is_starter && is_for_windows(&program) {
                target.windows_program = Some(program.clone());
                if !is_tool {
                    break program;
                }
            }
            let Some((place, next)) = self.next_program(&name, rest) else {
                if is_in(WINDOWS_STARTERS, &name) {
                    let mut words = rest.iter().map(|word| word.to_string_lossy());
                    let missing = words.find(|word| word.to_lowercase().ends_with(".exe"));
                    target.missing_windows_program = missing.map(String::from);
                }
                break match is_tool {
                    true => self.made_up_path(&name, rest),
                    false => program,
                };
            };
            let options = &rest[..place];
            match &*name {
                "env" => {
                    target.variables.extend(assignments(options));
                    is_plain &= assignments(options).count() == options.len();
                }
                "wine" if is_plain => target.wine = Some(program),
                "mono" | "dotnet" => break next,
                _ if !is_tool && options.last().is_some_and(|it| may_take_value(it)) => {
                    doubtful_wrapper.get_or_insert(program);
                }
                _ => {}
            }
            is_plain &= is_in(PLAIN_WRAPPERS, &name);
            (program, rest) = (next, &rest[place + 1..]);
        };
        // `wrapper --fast ./game` and `game --editor /usr/bin/vi` look alike, so the pair has a cache.
        if let Some(wrapper) = doubtful_wrapper {
            let whole = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
            let hash = xxh3_64(whole(&target.identity).as_os_str().as_encoded_bytes());
            let name = wrapper.file_name().unwrap_or_default();
            target.identity = whole(&wrapper).join(hash.to_string()).join(name);
        }
        // Steam's chain has scripts that no list could name, and a game's id outlives a move.
        if let Some(id) = self.steam_app {
            target.identity = format!("/steam-{id}").into();
            target.may_be_contained = true;
        }
        target
    }

    /// The program that `name` starts with these arguments, and the place of the one that names it.
    fn next_program(&self, name: &str, arguments: &[OsString]) -> Option<(usize, PathBuf)> {
        let is_shell = is_in(SHELLS, name);
        let mut is_script_text = false;
        for (place, word) in arguments.iter().enumerate() {
            let text = word.to_string_lossy();
            let found = if is_script_text {
                let words = text.split(|it: char| it.is_whitespace() || "\"';&|()".contains(it));
                let paths = words.filter(|word| word.contains('/'));
                let mut programs = paths.filter_map(|word| self.executable(word.as_ref()));
                programs.next().filter(|_| programs.next().is_none())
            } else if text.starts_with('-') {
                None
            } else if is_in(WRAPPERS, name) {
                self.program(word).filter(|file| is_executable(file))
            } else if is_in(WINDOWS_STARTERS, name) {
                self.windows_file(word)
            } else if is_shell || is_in(INTERPRETERS, name) {
                Some(self.directory.join(word)).filter(|file| file.is_file())
            } else {
                self.executable(word).or_else(|| self.wine(word))
            };
            if let Some(found) = found {
                return Some((place, found));
            }
            is_script_text = is_shell && text.starts_with('-') && text.ends_with('c');
        }
        None
    }

    fn executable(&self, word: &OsStr) -> Option<PathBuf> {
        Some(self.directory.join(word)).filter(|file| is_executable(file))
    }

    /// No program has `wine` for an argument but one that starts it.
    fn wine(&self, word: &OsStr) -> Option<PathBuf> {
        self.program(word).filter(|file| plain_name(file) == "wine")
    }

    fn program(&self, word: &OsStr) -> Option<PathBuf> {
        let is_bare = !word.to_string_lossy().contains(path::is_separator);
        let here = (!is_bare || cfg!(windows)).then_some(&self.directory);
        let mut folders = here
            .into_iter()
            .chain(self.search_path.iter().filter(|_| is_bare));
        folders.find_map(|folder| {
            let file = self.directory.join(folder).join(word);
            if cfg!(windows) {
                with_windows_extension(&file)
            } else {
                Some(file).filter(|file| file.is_file())
            }
        })
    }

    /// Wine takes Windows paths too, and its prefix has a link for each drive.
    fn windows_file(&self, word: &OsStr) -> Option<PathBuf> {
        let Some(text) = word.to_str().filter(|_| cfg!(unix)) else {
            return with_windows_extension(&self.directory.join(word));
        };
        let text = text.replace('\\', "/");
        let file = match text.split_once(":/") {
            Some((drive, rest)) if drive.len() == 1 => {
                let prefix = env::var_os("WINEPREFIX").map(PathBuf::from);
                let prefix = prefix.or_else(|| Some(env::home_dir()?.join(".wine")))?;
                prefix.join(format!("dosdevices/{}:/{rest}", drive.to_lowercase()))
            }
            _ => self.directory.join(text),
        };
        with_windows_extension(&in_any_letter_case(&file))
    }

    /// For `flatpak run NAME` or `python -m NAME`, where only the arguments tell programs apart.
    fn made_up_path(&self, name: &str, arguments: &[OsString]) -> PathBuf {
        let hash = xxh3_64(arguments.join(OsStr::new("\0")).as_encoded_bytes());
        self.directory.join(hash.to_string()).join(name)
    }
}

/// `python` for `/usr/bin/python3.11`, and `wine` for `wine64` or `wine-stable`.
fn plain_name(program: &Path) -> String {
    let name = program
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let endings = [".exe", "-stable", "-staging", "-development"];
    let name = endings.into_iter().fold(&*name, str::trim_end_matches);
    let stem = name.trim_end_matches(|it: char| it.is_ascii_digit() || it == '.');
    if is_in(VERSIONED, stem) { stem } else { name }.to_owned()
}

fn may_take_value(word: &OsStr) -> bool {
    let word = word.to_string_lossy();
    word.starts_with('-') && word != "--" && !word.contains('=')
}

/// The file that Wine takes this path for, where there is one.
fn in_any_letter_case(path: &Path) -> PathBuf {
    path.iter().fold(PathBuf::new(), |folder, name| {
        let exact = folder.join(name);
        if exact.exists() {
            return exact;
        }
        let mut entries = folder.read_dir().into_iter().flatten().flatten();
        let similar = entries.find(|entry| entry.file_name().eq_ignore_ascii_case(name));
        similar.map_or(exact, |entry| entry.path())
    })
}

fn is_in(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|it| it == name)
}

fn is_for_windows(file: &Path) -> bool {
    let extension = file.extension().unwrap_or_default();
    WINDOWS_EXTENSIONS
        .iter()
        .any(|it| extension.eq_ignore_ascii_case(it))
        && file.is_file()
}

fn with_windows_extension(file: &Path) -> Option<PathBuf> {
    let longer = WINDOWS_EXTENSIONS.map(|it| file.with_added_extension(it));
    [file.to_owned()]
        .into_iter()
        .chain(longer)
        .find(|it| is_for_windows(it))
}

/// By its first bytes, as every file has the permission on some file systems.
fn is_executable(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let is_library = name.ends_with(".so") || name.contains(".so.");
    let mut start = [0; 4];
    let mut read = || File::open(file)?.read_exact(&mut start);
    // Opening a pipe would wait for its writer.
    let is_read = file.is_file() && !is_library && read().is_ok();
    is_for_windows(file) || (is_read && (start == *b"\x7fELF" || start.starts_with(b"#!")))
}

fn assignments(words: &[OsString]) -> impl Iterator<Item = (String, String)> {
    let pairs = words
        .iter()
        .filter_map(|word| word.to_str()?.split_once('='));
    let pairs = pairs.filter(|(name, _)| !name.is_empty() && !name.starts_with('-'));
    pairs.map(|(name, value)| (name.to_owned(), value.to_owned()))
}

#[cfg(all(test, unix))]
mod tests;
