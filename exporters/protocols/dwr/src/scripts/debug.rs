//! The pages for trying out services by hand, which `remote.dwr.debug` turns on.

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use wirebean_http::{caller_of, failure_response};
use wirebean_remote::{Export, Method, Parameter};

use super::bundle::bundle;
use super::{JAVASCRIPT, Scripts};

const SECURITY_POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub(super) fn routes(base: &str) -> Router<Scripts> {
    let module = include_str!("../../browser/debug/debug.js");
    let script = bundle(&[module], "installDebugPage();");
    let style = include_str!("../../browser/debug/debug.css");

    let mut router = Router::new();
    // If the base is the root, `/` belongs to the application and is not redirected.
    if let Some((_, last_segment)) = base.rsplit_once('/') {
        let index_from_parent = format!("{last_segment}/index.html");
        router = router
            .route(base, get(async move || Redirect::to(&index_from_parent)))
            .route(
                &format!("{base}/"),
                get(async || Redirect::to("index.html")),
            );
    }

    let serve_script = async move || ([(CONTENT_TYPE, JAVASCRIPT)], script);
    let serve_style = async move || ([(CONTENT_TYPE, "text/css")], style);
    router
        .route(&format!("{base}/index.html"), get(index_page))
        .route(&format!("{base}/test/{{name}}"), get(service_page))
        .route(&format!("{base}/debug.js"), get(serve_script))
        .route(&format!("{base}/debug.css"), get(serve_style))
}

fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// Wraps `body` in a complete page. `to_base` is the relative URL of `remote.dwr.path`.
fn html_page(title: &str, to_base: &str, body: &str) -> Response {
    let title = escape_html(title);
    let html = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>{title}</title>\n\
         <link rel=\"stylesheet\" href=\"{to_base}debug.css\">\n<h1>{title}</h1>\n{body}"
    );
    ([(CONTENT_SECURITY_POLICY, SECURITY_POLICY)], Html(html)).into_response()
}

/// Serves the list of all services.
async fn index_page(State(scripts): State<Scripts>, request: Request) -> Response {
    let (head, _) = request.into_parts();
    if let Err(refusal) = scripts.dispatcher.admit(&caller_of(&head)).await {
        return failure_response(&refusal);
    }

    let mut items = String::new();
    for export in scripts.dispatcher.exports() {
        let link = export.name_in_url();
        let name = escape_html(export.name());
        let docs = escape_html(export.service().docs());
        items += &format!("<li><a href=\"test/{link}\">{name}</a> {docs}</li>\n");
    }
    html_page(
        "Services for browsers",
        "",
        &format!("<ul>\n{items}</ul>\n"),
    )
}

/// Serves the page of one service, which has a form for each method.
async fn service_page(
    State(scripts): State<Scripts>,
    Path(mut path_parameters): Path<Vec<String>>,
    request: Request,
) -> Response {
    let (head, _) = request.into_parts();
    let name = path_parameters.pop().unwrap_or_default();
    let export = match scripts.find_export(&head, &name).await {
        Ok(export) => export,
        Err(failure) => return failure_response(&failure),
    };

    let docs = escape_html(export.service().docs());
    let stub = format!("interface/{}.js", export.name_in_url());
    let usage = script_tags(&scripts.settings.path, &["engine.js", "util.js", &stub]);
    let usage = escape_html(&usage);
    let methods = export.service().methods().iter();
    let forms: String = methods.map(|method| method_form(export, method)).collect();
    let own_scripts = script_tags("..", &["engine.js", "util.js", "debug.js"]);

    let body = format!(
        "<p>{docs}</p>\n<p>To call it from a page:</p>\n<pre>{usage}</pre>\n\
         <p>Write each argument as JSON, or as plain text. \
         <a href=\"../index.html\">All services</a></p>\n{forms}{own_scripts}"
    );
    html_page(export.name(), "../", &body)
}

fn script_tags(base: &str, files: &[&str]) -> String {
    files
        .iter()
        .map(|file| format!("<script src=\"{base}/{file}\"></script>\n"))
        .collect()
}

fn method_form(export: &Export, method: &Method) -> String {
    let service = escape_html(export.name());
    let name = escape_html(method.foreign_name());
    let docs = escape_html(method.docs());
    let inputs: String = method.parameters().iter().map(parameter_input).collect();
    format!(
        "<form data-service=\"{service}\" data-method=\"{name}\">\n<h2>{name}</h2>\n\
         <p>{docs}</p>\n{inputs}<button>Execute</button>\n<output></output>\n</form>\n"
    )
}

fn parameter_input(parameter: &Parameter) -> String {
    let name = escape_html(parameter.name());
    let type_name = escape_html(&parameter.value_type().name());
    let input_type = if type_name.contains("FileTransfer") {
        "file"
    } else {
        "text"
    };
    format!("<label>{name} <input type=\"{input_type}\" placeholder=\"{type_name}\"></label>\n")
}
