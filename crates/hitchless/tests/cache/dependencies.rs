//! Pipelines that are linked from others.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use hitchless::backend::{Backend, BackendError, Created, Creation, Driver, State};
use hitchless::{
    Cache, Cause, Description, Incompatible, InvalidDescription, Mode, Part, Priority,
    encode_record,
};

#[derive(Debug, Clone)]
struct Node {
    name: String,
    libraries: Vec<Description<Node>>,
}

encode_record!(Node, Node { 1 => name, 2 => libraries });

impl State for Node {
    const API: &'static str = "linked";

    fn canonicalize(&mut self) -> Result<(), InvalidDescription> {
        Ok(())
    }

    fn check_fallback(&self, _: &Self) -> Result<(), Incompatible> {
        Ok(())
    }

    fn check_replacement(&self, _: &Self) -> Result<(), Incompatible> {
        Ok(())
    }

    fn is_library(&self) -> bool {
        self.name.starts_with("library")
    }

    fn dependencies(&self) -> &[Description<Self>] {
        &self.libraries
    }
}

fn node(name: &str, libraries: &[&Description<Node>]) -> Description<Node> {
    let (name, libraries) = (name.into(), libraries.iter().copied().cloned().collect());
    Description::new(Node { name, libraries }).unwrap()
}

/// A pipeline is its name, with those of its libraries. `broken` fails, and `slow` waits for the gate.
struct Linker {
    started: Sender<String>,
    gate: Arc<Mutex<()>>,
}

fn linker() -> (Linker, Receiver<String>) {
    let (started, names) = channel();
    let gate = Arc::default();
    (Linker { started, gate }, names)
}

impl Backend for Linker {
    type State = Node;
    type Pipeline = String;

    fn driver(&self) -> Driver {
        Driver::new("linker", b"linker")
    }

    fn supports_blobs(&self) -> bool {
        true
    }

    fn create(&self, creation: Creation<'_, Node>) -> Result<Created<String>, BackendError> {
        self.link(creation, &[])
    }

    fn link(
        &self,
        creation: Creation<'_, Node>,
        libraries: &[&String],
    ) -> Result<Created<String>, BackendError> {
        let name = &creation.description.state().name;
        self.started.send(name.clone()).unwrap();
        match name.as_str() {
            "broken" => return Err(BackendError::failed("no such instruction")),
            "slow" => drop(self.gate.lock()),
            _ => {}
        }
        let pipeline = libraries
            .iter()
            .fold(name.clone(), |all, it| all + "+" + it);
        Ok(match creation.blob {
            Some(_) => Created::loaded(pipeline),
            None => Created::compiled(pipeline, Some(vec![1])),
        })
    }
}

#[test]
fn a_library_is_created_once_for_all_that_link_it_and_loads_in_the_next_run() {
    let folder = tempfile::tempdir().unwrap();
    let open = |backend| Cache::builder(backend).directory(folder.path()).open();
    let (backend, started) = linker();
    let cache = open(backend).unwrap();
    let shared = node("shared", &[&node("inner", &[])]);
    for name in ["a", "b"] {
        let linked = cache.request(node(name, &[&shared])).wait().unwrap();
        assert_eq!(*linked, format!("{name}+shared+inner"));
    }
    drop(cache);
    assert_eq!(Vec::from_iter(started), ["inner", "shared", "a", "b"]);

    let (backend, _started) = linker();
    let cache = open(backend).unwrap();
    assert_eq!(cache.warm_up().wait().total, 4);
    assert_eq!(cache.blob(shared.key()), Some(vec![1]));
    assert_eq!(
        (cache.statistics().loaded, cache.statistics().compiled),
        (4, 0)
    );
}

#[test]
fn recent_libraries_are_kept_beyond_the_live_budget() {
    let (backend, started) = linker();
    let builder = Cache::builder(backend).memory_only().workers(1);
    let cache = builder.live_budget(0).open().unwrap();
    let library = node("library", &[]);
    let all = [
        library.clone(),
        node("a", &[&library]),
        node("b", &[&library]),
    ];
    cache.warm_up_list(all).unwrap().wait();
    assert_eq!(Vec::from_iter(started.try_iter()), ["library", "a", "b"]);

    let others = (0..300).map(|number| node(&format!("library {number}"), &[]));
    cache.warm_up_list(others).unwrap().wait();
    cache.trim();
    assert_eq!(cache.statistics().live, 256);
}

#[test]
fn a_library_stays_for_as_long_as_what_is_linked_from_it() {
    let (backend, _started) = linker();
    let cache = Cache::builder(backend).memory_only().open().unwrap();
    let library = node("library", &[]);
    let ids = [library.clone(), node("linked", &[&library])].map(|description| {
        let id = cache.request(description).submit().unwrap();
        cache.wait(id).unwrap();
        id
    });
    cache.release(ids[0]);
    cache.trim();
    assert_eq!(cache.statistics().live, 2);
    cache.release(ids[1]);
    hitchless_simulated::eventually("both go", || {
        cache.trim();
        cache.statistics().live == 0
    });
}

#[test]
fn a_warm_up_leaves_out_what_needs_a_quarantined_library() {
    let folder = tempfile::tempdir().unwrap();
    let (backend, started) = linker();
    let cache = Cache::builder(backend)
        .directory(folder.path())
        .open()
        .unwrap();
    let inner = node("inner", &[]);
    cache.quarantine(inner.key(), "it crashed");
    let linked = node("linked", &[&node("library", &[&inner])]);
    assert_eq!(cache.warm_up_list([linked]).unwrap().wait().skipped, 1);
    assert_eq!(started.try_iter().count(), 0);
}

#[test]
fn libraries_count_towards_the_size_of_a_description_each_time_that_they_occur() {
    let large = node(&"x".repeat(1 << 20), &[]);
    let linking = |times| {
        let (name, libraries) = (String::new(), vec![node("", &[&large]); times]);
        Description::new(Node { name, libraries })
    };
    let largest = linking(3).unwrap();
    Description::<Node>::from_bytes(&largest.to_bytes(), &largest.parts()).unwrap();
    let error = linking(40).unwrap_err().to_string();
    assert!(error.ends_with("the limit is 4194304"), "{error}");
}

#[test]
fn a_library_has_the_priority_of_what_links_it() {
    let (backend, started) = linker();
    let builder = Cache::builder(backend).memory_only().workers(1);
    let cache = builder.mode(Mode::Paused).open().unwrap();
    let library = node("library", &[]);
    for (description, priority) in [
        (library.clone(), Priority::Low),
        (node("other", &[]), Priority::Normal),
        (node("linked", &[&library]), Priority::High),
    ] {
        cache
            .request(description)
            .priority(priority)
            .submit()
            .unwrap();
    }
    cache.set_mode(Mode::Loading);
    assert_eq!(
        Vec::from_iter(started.iter().take(3)),
        ["library", "linked", "other"]
    );
}

#[test]
fn no_worker_sits_idle_while_another_makes_its_library() {
    for is_warm_up in [false, true] {
        let (backend, started) = linker();
        let gate = Arc::clone(&backend.gate);
        let builder = Cache::builder(backend).memory_only().workers(2);
        let cache = builder.mode(Mode::Loading).open().unwrap();
        let closed = gate.lock().unwrap();
        let slow = node("slow", &[]);
        cache.request(slow.clone()).submit().unwrap();
        assert_eq!(started.recv().unwrap(), "slow");
        let rest = [node("linked", &[&slow]), node("other", &[])];
        let warm_up = is_warm_up.then(|| cache.warm_up_list(rest.clone()).unwrap());
        for description in rest.into_iter().filter(|_| !is_warm_up) {
            cache.request(description).submit().unwrap();
        }
        let patience = std::time::Duration::from_secs(60);
        assert_eq!(started.recv_timeout(patience).unwrap(), "other");
        drop(closed);
        assert_eq!(started.recv().unwrap(), "linked");
        if let Some(progress) = warm_up.map(|it| it.wait()) {
            assert_eq!((progress.total, progress.done, progress.failed), (2, 2, 0));
        }
    }
}

#[test]
fn a_failed_library_fails_what_links_it_and_is_named() {
    let (backend, started) = linker();
    let cache = Cache::builder(backend).memory_only().open().unwrap();
    let broken = node("broken", &[]);
    cache
        .request(broken.clone())
        .label("hair")
        .wait()
        .unwrap_err();
    let error = cache
        .request(node("linked", &[&broken]))
        .wait()
        .unwrap_err();
    assert!(matches!(error.cause(), Cause::Dependency(it) if it.key() == broken.key()));
    let expected = "it is linked from pipeline \"hair\": no such instruction";
    assert!(error.to_string().ends_with(expected), "{error}");
    drop(cache);
    assert_eq!(Vec::from_iter(started), ["broken"]);
}

#[test]
fn libraries_nested_without_end_are_refused() {
    let mut parts = vec![Part::layout([])];
    for _ in 0..10_000 {
        let key = parts.last().unwrap().key().to_bytes();
        parts.push(Part::layout([&[2, 17, 16], &key[..]].concat()));
    }
    let read = |depth: usize| Description::<Node>::from_bytes(parts[depth].bytes(), &parts);
    assert_eq!(read(3).unwrap().parts().len(), 3);
    let error = read(10_000).unwrap_err().to_string();
    assert!(error.ends_with("nested more than 64 deep"), "{error}");
}
