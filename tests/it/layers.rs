//! Imports in `src/` point one way, as docs/architecture.md says.

use std::{fs, path::Path};

/// Each may import only those after it.
const LAYERS: &str =
    "cli server console api sources services engine plugins destinations store telemetry config fair model";
const ENGINE_PARTS: &str = "tests status test_event broadcast recovery upkeep moving shards claim pull complete health closer enqueue dispatch \
                            schedule attempt stats email nodes pace job progress supervisor";
/// Libraries, and the layers that must not know them.
const KEPT_OUT: [(&str, &str); 2] = [
    ("axum hyper reqwest tower", "sources services engine plugins store"),
    ("sqlx", "console api services engine plugins destinations"),
];

/// Every path in the text, with the braces of `use` spelt out.
fn paths(text: &str) -> Vec<Vec<String>> {
    let code: Vec<_> = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let (mut found, mut open, mut path, mut word) = (Vec::new(), Vec::<Vec<String>>::new(), Vec::new(), String::new());
    let mut continues = false;
    for c in code.join("\n").replace("::", "\0").chars().chain([' ']) {
        if c.is_alphanumeric() || c == '_' {
            word.push(c);
            continue;
        }
        if !word.is_empty() {
            if !continues {
                path = open.last().cloned().unwrap_or_default();
            }
            path.push(std::mem::take(&mut word));
            found.extend((c != '\0' && path.len() > 1).then(|| path.clone()));
        }
        match c {
            '{' if continues => open.push(path.clone()),
            '}' => drop(open.pop()),
            '*' | '<' if continues => found.push(path.clone()),
            _ => {}
        }
        continues = c == '\0';
    }
    found
}

fn faults(module: &[&str], text: &str) -> Vec<String> {
    let rank = |order: &str, name: &str| order.split(' ').position(|known| known == name);
    let may_import =
        |order: &str, from: &str, to: &str| rank(order, from).zip(rank(order, to)).is_some_and(|(from, to)| from <= to);
    let is_allowed = |path: &Vec<String>| {
        let path: Vec<_> = path.iter().map(String::as_str).collect();
        let ups = path.iter().take_while(|name| **name == "super").count();
        let to = match path[0] {
            "crate" => path[1..].to_vec(),
            "super" => [&module[..module.len().saturating_sub(ups)], &path[ups..]].concat(),
            library => {
                let bars = |(libraries, layers): &(&str, &str)| {
                    rank(libraries, library).and(rank(layers, module[0])).is_some()
                };
                return module.contains(&"tests") || !KEPT_OUT.iter().any(bars);
            }
        };
        match (module, &to[..]) {
            (["engine", from, ..], ["engine", to, ..]) => *from == "tests" || may_import(ENGINE_PARTS, from, to),
            (_, [to, ..]) => may_import(LAYERS, module[0], to),
            (_, []) => false,
        }
    };
    let against = paths(text).into_iter().filter(|path| !is_allowed(path));
    against.map(|path| format!("{} imports {}", module.join("::"), path.join("::"))).collect()
}

fn faults_in(folder: &Path, parents: &[&str]) -> Vec<String> {
    let of_entry = |entry: std::io::Result<fs::DirEntry>| {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = [parents, if name == "mod" { &[] } else { std::slice::from_ref(&name) }].concat();
        if path.is_dir() {
            return faults_in(&path, &module);
        }
        if path.extension().is_none_or(|extension| extension != "rs") || matches!(module[..], ["lib" | "main"]) {
            return Vec::new();
        }
        // Unit tests stand last, in a module of their own.
        let text = fs::read_to_string(&path).unwrap();
        let (code, tests) = text.split_once("#[cfg(test)]\nmod tests {").unwrap_or((&text, ""));
        [faults(&module, code), faults(&[&module[..], &["tests"]].concat(), tests)].concat()
    };
    fs::read_dir(folder).unwrap().flat_map(of_entry).collect()
}

#[test]
fn each_module_imports_only_those_below_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert_eq!(faults_in(&source, &[]), [""; 0]);
    let names = fs::read_dir(source).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let unranked: Vec<_> =
        names.filter(|name| !LAYERS.split(' ').chain(["lib.rs", "main.rs"]).any(|it| it == name)).collect();
    assert_eq!(unranked, [""; 0]);
}

#[test]
fn an_import_against_the_order_is_found_however_it_is_written() {
    for (module, text, count) in [
        ("store::queue", "use crate::engine::Engine;", 1),
        ("store::queue", "use crate::{model::Time, fair::{Party, Shares},\n services::{self, auth::Caller}};", 2),
        ("store::queue", "fn f() { super::super::api::serve() }", 1),
        ("store", "use crate::Server; use super::*;", 2),
        ("engine::schedule::lane", "use crate::engine::dispatch::Dispatcher;", 1),
        ("engine::attempt", "use super::{Engine, job::Job};", 1),
        ("services::tenants", "use axum::Json; fn f() { sqlx::query::<_>(sql) }", 2),
        ("services::tenants", "// crate::api::serve\nuse crate::{engine::Enqueuer, store};", 0),
    ] {
        assert_eq!(faults(&module.split("::").collect::<Vec<_>>(), text).len(), count, "{text}");
    }
}

#[test]
fn the_architecture_page_lists_the_layers_in_order_and_every_table() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let rows: Vec<_> = LAYERS.split(' ').map(|layer| page.find(&format!("\n| `{layer}` |")).expect(layer)).collect();
    assert!(rows.is_sorted());
    let tables = page.split_once("## Tables").unwrap().1;
    for migration in fs::read_dir(root.join("migrations")).unwrap() {
        // The folder of the shards' migrations repeats some of these tables.
        let Some(file) = Some(migration.unwrap().path()).filter(|path| path.is_file()) else { continue };
        let sql = fs::read_to_string(file).unwrap();
        for table in
            sql.lines().filter_map(|line| line.strip_prefix("CREATE ")?.split_once("TABLE ")?.1.split(' ').next())
        {
            assert!(tables.contains(&format!("`{table}`")), "{table}");
        }
    }
}
