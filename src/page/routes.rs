//! What each path answers. All are read-only.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use maud::Markup;
use serde::{Deserialize, Serialize};
use tokio::sync::Mutex;

use super::metrics::Figures;
use super::state::Shared;
use super::view::{self, MeterView, Overview, Past, Window};
use crate::history::{self, By, Series};
use crate::output::list::Row;
use crate::packet::identity::{Identity, Wanted};
use crate::store::{Place, Reader};
use crate::wmbus::Keys;

pub(super) struct Context {
    pub(super) state: Shared,
    pub(super) store: Place,
    pub(super) keys: Keys,
    /// Whether the store holds a made-up past.
    pub(super) is_demo: bool,
}

struct App {
    context: Context,
    /// One reads the store at a time, and a client that gives up leaves the queue.
    turn: Arc<Mutex<()>>,
}

#[derive(Deserialize)]
struct Parameters {
    /// A meter's id, with its maker and type behind it if another has the same.
    #[serde(default)]
    id: String,
    #[serde(default)]
    by: By,
    /// The chart ends with the period of this second.
    until: Option<i64>,
    /// Asks only for what has changed since this revision.
    since: Option<i64>,
}

pub(super) fn router(context: Context) -> Router {
    let file = |kind: &'static str, text: &'static str| get(move || async move { typed(kind, text) });
    Router::new()
        .route("/", get(overview))
        .route("/meter", get(meter))
        .route("/use", get(usage))
        .route("/api/meters", get(api_meters))
        .route("/metrics", get(metrics))
        .route("/style.css", file("text/css; charset=utf-8", include_str!("view/style.css")))
        .route("/live.js", file("text/javascript; charset=utf-8", include_str!("view/live.js")))
        .route("/icon.svg", file("image/svg+xml", include_str!("view/icon.svg")))
        .fallback(async || (StatusCode::NOT_FOUND, "There are /, /api/meters and /metrics.\n"))
        .with_state(Arc::new(App { context, turn: Arc::default() }))
}

fn typed(kind: &'static str, body: impl IntoResponse) -> Response {
    ([(header::CONTENT_TYPE, kind)], body).into_response()
}

fn page(markup: Markup) -> Response {
    Html(markup.into_string()).into_response()
}

async fn overview(State(app): State<Arc<App>>, Query(asked): Query<Parameters>) -> Response {
    let overview = Overview::of(&app.context.state.lock(), asked.since);
    page(overview.render())
}

async fn meter(State(app): State<Arc<App>>, Query(asked): Query<Parameters>) -> Response {
    let Some(meter) = MeterView::of(&app.context.state.lock(), &asked.id) else { return unknown_meter() };
    let chart = if asked.since.is_none() { Some(chart(app, &meter, &asked).await) } else { None };
    page(meter.render(chart))
}

async fn usage(State(app): State<Arc<App>>, Query(asked): Query<Parameters>) -> Response {
    let Some(meter) = MeterView::of(&app.context.state.lock(), &asked.id) else { return unknown_meter() };
    page(chart(app, &meter, &asked).await)
}

fn unknown_meter() -> Response {
    (StatusCode::NOT_FOUND, page(view::unknown_meter())).into_response()
}

async fn chart(app: Arc<App>, meter: &MeterView, asked: &Parameters) -> Markup {
    let until = asked.until.and_then(|second| Timestamp::from_second(second).ok());
    let window = Window::new(asked.by, until, meter.row.last_heard, &TimeZone::system());
    let past = match app.context.store {
        Place::File(_) => Past::Stored,
        Place::Memory(_) if app.context.is_demo => Past::MadeUp,
        Place::Memory(_) => Past::SinceStart,
    };
    let (turn, identity, span) = (app.turn.clone().lock_owned().await, meter.identity.clone(), window.clone());
    let series = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        series(&app.context, &identity, &span)
    });
    let series = series.await.unwrap_or_else(|error| Err(error.into()));
    view::usage(meter, &window, past, series)
}

fn series(context: &Context, identity: &Identity, window: &Window) -> anyhow::Result<Vec<Series>> {
    let (store, meters, mut found) = (Reader::open(&context.store)?, [Wanted::new(&identity.id)], Vec::new());
    history::read(&store, context.keys.clone(), &window.query(&meters), |series| {
        found.extend(Some(series).filter(|series| series.register.identity == *identity));
        Ok(())
    })?;
    Ok(found)
}

async fn api_meters(State(app): State<Arc<App>>) -> Response {
    #[derive(Serialize)]
    struct Line {
        #[serde(flatten)]
        identity: Identity,
        #[serde(flatten)]
        row: Row,
    }
    let lines = Vec::from_iter(
        app.context
            .state
            .lock()
            .meters()
            .iter()
            .map(|meter| Line { identity: meter.identity.clone(), row: meter.row() }),
    );
    typed("application/json", serde_json::to_string(&lines).expect("keys are strings") + "\n")
}

async fn metrics(State(app): State<Arc<App>>) -> Response {
    let figures = Figures::of(&app.context.state.lock());
    typed("text/plain; version=0.0.4; charset=utf-8", figures.render())
}
