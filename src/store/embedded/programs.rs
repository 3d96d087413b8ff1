//! Finds the system's `initdb` and `postgres`.

use std::path::{Path, PathBuf};
use std::{env, process::Command};

use anyhow::{Result, bail};

use super::account::Account;

const MIN_MAJOR: u32 = 15;

/// Parents of one folder for each installed version, and how those folders' names begin.
const USUAL_FOLDERS: [(&str, &str); 6] = [
    ("/usr/lib/postgresql", ""),
    ("/usr", "pgsql-"),
    ("/usr/local", "pgsql"),
    ("/opt/homebrew/opt", "postgresql"),
    ("/usr/local/opt", "postgresql"),
    ("/Applications/Postgres.app/Contents/Versions", ""),
];

/// The first folder with programs that the account can run, of the major version that existing data needs.
pub fn find(only_in: Option<&Path>, account: &Account, needed: Option<u32>) -> Result<PathBuf> {
    let folders = only_in.map_or_else(|| candidates().collect(), |folder| vec![folder.to_owned()]);
    let mut unusable = Vec::new();
    for folder in folders.into_iter().filter(|folder| holds_programs(folder)) {
        match major_version(account, &folder) {
            Some(major) if needed.map_or(major >= MIN_MAJOR, |needed| major == needed) => return Ok(folder),
            Some(major) => unusable.push(format!("version {major} in {}", folder.display())),
            None => unusable.push(format!("one in {} that PostgreSQL's user cannot run", folder.display())),
        }
    }
    unusable.sort();
    unusable.dedup();
    let found = if unusable.is_empty() { "none".into() } else { unusable.join(", ") };
    match needed {
        Some(major) => bail!(
            "its data belongs to PostgreSQL {major}, whose programs are missing (found: {found}). Install that \
             version (Debian: apt-get install postgresql-{major}) or set postgres_bin_dir, or move the data to another \
             version with pg_upgrade. The data is untouched"
        ),
        None => bail!(
            "it needs initdb and postgres of PostgreSQL {MIN_MAJOR} or later (found: {found}). Install them \
             (Debian: apt-get install postgresql; macOS: brew install postgresql) or set postgres_bin_dir, or set \
             database_url to use a server that you have"
        ),
    }
}

fn candidates() -> impl Iterator<Item = PathBuf> {
    let on_path: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    let conda = env::var_os("CONDA_PREFIX").map(|prefix| Path::new(&prefix).join("bin"));
    let usual = USUAL_FOLDERS.into_iter().flat_map(|(parent, prefix)| newest_first(parent, prefix));
    on_path.into_iter().chain(conda).chain(named_by_pg_config()).chain(usual)
}

fn holds_programs(folder: &Path) -> bool {
    folder.is_absolute() && folder.join("initdb").is_file() && folder.join("postgres").is_file()
}

fn named_by_pg_config() -> Option<PathBuf> {
    let output = Command::new("pg_config").arg("--bindir").output().ok()?;
    Some(str::from_utf8(&output.stdout).ok()?.trim().into())
}

fn newest_first(parent: &str, prefix: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(parent).into_iter().flatten().flatten();
    let mut names: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.retain(|name| name.starts_with(prefix));
    names.sort_by_key(|name| std::cmp::Reverse(first_number(name)));
    names.iter().map(|name| Path::new(parent).join(name).join("bin")).collect()
}

fn major_version(account: &Account, folder: &Path) -> Option<u32> {
    let output = account.command(&folder.join("postgres")).arg("--version").output().ok()?;
    first_number(str::from_utf8(&output.stdout).ok()?)
}

fn first_number(text: &str) -> Option<u32> {
    text.split(|c: char| !c.is_ascii_digit()).find_map(|digits| digits.parse().ok())
}
