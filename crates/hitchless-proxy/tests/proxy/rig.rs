//! Runs a function as a program of its own: this executable again, with only the current test.

use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::sync::Once;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use hitchless::tools::{Archive, Recipe};
use hitchless_guest::{Settings, Summary};
use tempfile::TempDir;
use windows::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows::core::{s, w};

/// Set in a program, to the number of pipelines that [`wait_for_warm_up`] waits for.
const WARMED: &str = "PROXY_TEST_WARMED";
const PROGRAM: &str = "hitchless-proxy-test.exe";

/// Prints what a program has seen, for comparing between runs.
macro_rules! say {
    ($($text:tt)+) => { println!("\nsaid: {}", format_args!($($text)+)) };
}
pub(crate) use say;

/// A folder with the program, the DLL and a cache.
pub struct Rig(TempDir);

pub struct Run {
    pub said: Vec<String>,
    pub summary: Summary,
}

impl Run {
    /// Hits, misses and unrecorded pipelines.
    pub fn counts(&self) -> [u64; 3] {
        let summary = &self.summary;
        [summary.hits, summary.misses, summary.unrecorded]
    }
}

impl Rig {
    /// In the program's process, this runs `program` and exits.
    pub fn new(program: impl FnOnce()) -> Self {
        if env::var_os(WARMED).is_some() {
            program();
            process::exit(0);
        }
        let tests = env::current_exe().unwrap();
        let folder = tempfile::tempdir_in(tests.parent().unwrap()).unwrap();
        let dll = tests.with_file_name("hitchless_proxy.dll");
        for (from, name) in [(tests, PROGRAM), (dll, "d3d12.dll")] {
            let to = folder.path().join(name);
            (fs::hard_link(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop))).unwrap();
        }
        prefer_the_programs_dll();
        Self(folder)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn recipes(&self) -> Vec<Recipe> {
        let archive = Archive::open(self.path("cache"));
        archive.unwrap().recipes().unwrap()
    }

    /// What the program says with no DLL beside it.
    pub fn alone(&self) -> Vec<String> {
        let run = self.start(&env::current_exe().unwrap(), 0, Settings::default());
        assert_eq!(run.summary, Summary::default());
        run.said
    }

    /// Runs it with the DLL and the rig's cache, from which `warmed` pipelines are expected.
    pub fn run(&self, warmed: u64) -> Run {
        self.run_with(warmed, Settings::default())
    }

    pub fn run_with(&self, warmed: u64, settings: Settings) -> Run {
        self.start(&self.path(PROGRAM), warmed, settings)
    }

    fn start(&self, program: &Path, warmed: u64, mut settings: Settings) -> Run {
        let summaries = tempfile::tempdir_in(self.0.path()).unwrap();
        settings.summary = Some(summaries.path().to_owned());
        settings.cache.get_or_insert(self.path("cache"));
        let mut command = Command::new(program);
        settings.apply_to(&mut command);
        let test = thread::current().name().unwrap().to_owned();
        command.args([&test, "--exact", "--include-ignored", "--nocapture"]);
        command.env(WARMED, warmed.to_string());
        let output = command.current_dir(self.0.path()).output().unwrap();
        let [out, errors] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
        assert!(output.status.success(), "{}\n{out}{errors}", output.status);
        let said = out.lines().filter_map(|line| line.strip_prefix("said: "));
        let said = Vec::from_iter(said.map(str::to_owned));
        assert!(!said.is_empty(), "the program did not run:\n{out}");
        let summary = Summary::of_folder(summaries.path()).unwrap();
        Run {
            said,
            summary: summary.unwrap_or_default(),
        }
    }
}

/// Wine takes its own `d3d12.dll` unless told otherwise, and gives a child process no new variables
/// of its own.
fn prefer_the_programs_dll() {
    static ONCE: Once = Once::new();
    let ntdll = unsafe { GetModuleHandleW(w!("ntdll.dll")) }.unwrap();
    if unsafe { GetProcAddress(ntdll, s!("wine_get_version")) }.is_some() {
        ONCE.call_once(|| {
            let key = format!(r"HKCU\Software\Wine\AppDefaults\{PROGRAM}\DllOverrides");
            let arguments = ["add", &key, "/v", "d3d12", "/d", "native,builtin", "/f"];
            let added = Command::new("reg").args(arguments).output().unwrap();
            assert!(added.status.success(), "{added:?}");
        });
    }
}

/// How many pipelines this run of the program is to find warm.
pub fn expected_warm_up() -> u64 {
    env::var(WARMED).unwrap().parse().unwrap()
}

/// Stands for a loading screen that is long enough.
pub fn wait_for_warm_up() {
    let expected = expected_warm_up();
    let folder = Settings::from_environment().summary.unwrap();
    let summary = || Summary::of_folder(&folder).ok().flatten();
    wait_until("the warm-up", || {
        summary().unwrap_or_default().warmed >= expected
    });
}

pub fn wait_until(what: &str, has_happened: impl Fn() -> bool) {
    let since = Instant::now();
    while !has_happened() {
        assert!(since.elapsed() < Duration::from_secs(60), "{what} is late");
        thread::sleep(Duration::from_millis(10));
    }
}
