//! The server's catalog: its versions, their types, and the upload of a new one.

use askama::Template;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use chrono::SecondsFormat;

use crate::console::context::PageContext;
use crate::console::display::{Badge, FormatNumber, FormatTime, Severity};
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::{notice::Notice, widgets::JsonBlock};
use crate::model::{ErrorKind, Result, Time};
use crate::services::Action;
use crate::services::catalog::{EventType, Listing, ServerCatalogQuery, Version, VersionSummary};

const PATH: &str = "/console/catalog";
/// A catalog may have tens of thousands. The search finds the others.
const SHOWN_TYPES: usize = 200;

#[derive(Template)]
#[template(path = "server/catalog.html")]
struct CatalogPage {
    layout: Layout,
    search: FormState,
    versions: Vec<ListedVersion>,
    /// The one whose types are shown, among `versions`. `None` for Kill Bill's types.
    shown: Option<usize>,
    types: Types,
    download: String,
    form: FormState,
}

impl CatalogPage {
    fn shown_version(&self) -> Option<&ListedVersion> {
        self.versions.get(self.shown?)
    }
}

struct ListedVersion {
    summary: VersionSummary,
    state: Badge,
    href: String,
}

struct Types {
    matching: u64,
    first: Vec<ListedType>,
}

struct ListedType {
    name: String,
    description: String,
    listing: Listing,
    /// Opens its schema and example, if it has any.
    href: Option<String>,
    schema: Option<JsonBlock>,
    example: Option<JsonBlock>,
}

pub async fn show(ctx: PageContext) -> Result<Response> {
    render(&ctx, FormState::default()).await
}

pub async fn download(ctx: PageContext) -> Result<Response> {
    let headers = [(CONTENT_TYPE, "application/json"), (CONTENT_DISPOSITION, "attachment; filename=\"catalog.json\"")];
    Ok((headers, asked_for(&ctx).await?.json().to_owned()).into_response())
}

pub async fn upload(ctx: PageContext, fields: Fields) -> Result<Response> {
    ctx.caller.require_server(Action::Own)?;
    let json = fields.text("catalog").unwrap_or_default();
    match ctx.services.catalogs.upload_for_server(&ctx.caller, json.into()).await {
        Ok(version) => Ok(Notice::Uploaded.redirect_with(PATH, &at_date(version.effective_date)).into_response()),
        Err(error) => {
            let error = if error.kind == ErrorKind::Invalid { error.at("catalog") } else { error };
            render(&ctx, FormState::with_error(fields, error)?).await
        }
    }
}

fn at_date(date: Time) -> Fields {
    Fields::default().with("date", date.to_rfc3339_opts(SecondsFormat::AutoSi, true))
}

async fn asked_for(ctx: &PageContext) -> Result<Version> {
    ctx.services.catalogs.in_force_for_server(&ctx.caller, &ServerCatalogQuery { date: ctx.query.text("date") }).await
}

async fn render(ctx: &PageContext, form: FormState) -> Result<Response> {
    let version = asked_for(ctx).await?;
    let summaries = ctx.services.catalogs.versions_of_server(&ctx.caller).await?;
    let now = ctx.now();
    let in_force = summaries.iter().map(|each| each.effective_date).find(|date| *date <= now);
    let shown = summaries.iter().position(|each| each.effective_date == version.effective_date);
    let listed = |summary: VersionSummary| ListedVersion {
        state: match summary.effective_date {
            date if Some(date) == in_force => Badge::new(Severity::Good, "In force"),
            date if date > now => Badge::new(Severity::Busy, "Ahead"),
            _ => Badge::new(Severity::Quiet, "Replaced"),
        },
        href: at_date(summary.effective_date).to_url(PATH),
        summary,
    };
    let query = ctx.query.clone();
    let page = CatalogPage {
        layout: Layout::server(ctx, "Catalog"),
        search: FormState::new(query.clone()),
        versions: summaries.into_iter().map(listed).collect(),
        shown,
        download: Fields::default().with("date", query.raw("date")).to_url(&format!("{PATH}/download")),
        types: ctx.services.threads.run(ctx.caller.party(), move || types(&version, &query)).await?,
        form,
    };
    Ok((page.form.status, html(&page)).into_response())
}

/// Only the type that the URL names comes with its schema and example.
fn types(version: &Version, query: &Fields) -> Result<Types> {
    let wanted = query.text("search").unwrap_or_default().to_lowercase();
    let mut all = version.event_types()?;
    all.retain(|each| each.description.iter().chain([&each.name]).any(|text| text.to_lowercase().contains(&wanted)));
    let listed = |each: EventType<'_>| {
        let is_open = query.has("schema", &each.name);
        let has_more = !is_open && each.schema.or(each.example).is_some();
        let schema = if is_open { version.standalone_schema(&each.name)? } else { None };
        Ok(ListedType {
            href: has_more.then(|| query.with("schema", &each.name).to_url(PATH) + "#opened"),
            schema: schema.as_deref().map(JsonBlock::new),
            example: each.example.filter(|_| is_open).map(|json| JsonBlock::new(json.get())),
            listing: each.listing(),
            description: each.description.unwrap_or_default(),
            name: each.name,
        })
    };
    Ok(Types {
        matching: all.len() as u64,
        first: all.into_iter().take(SHOWN_TYPES).map(listed).collect::<Result<_>>()?,
    })
}
