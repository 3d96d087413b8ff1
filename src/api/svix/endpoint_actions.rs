pub fn routes() -> super::Routes {
    Vec::new()
}
