fn main() {
    // Migrations are embedded by a macro, which cannot see a new file appear.
    println!("cargo:rerun-if-changed=migrations");
}
