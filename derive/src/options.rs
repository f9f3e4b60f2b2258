//! The options that `#[component(..)]` and `#[factory(..)]` share.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::meta::ParseNestedMeta;
use syn::spanned::Spanned;
use syn::{Expr, Ident, LitStr, Path, Result, Type};

use crate::attributes::{fail, flag, list, parse_options, set_once, text, value};
use crate::trait_object;

const SHARED_OPTIONS: [&str; 11] = [
    "provides", "name", "primary", "fallback", "order", "scope", "lazy", "profile", "when",
    "when_set", "after",
];
/// Each scope's name in an attribute, and its variant of `wirebean::Scope`.
const SCOPES: [(&str, &str); 4] = [
    ("singleton", "Singleton"),
    ("prototype", "Prototype"),
    ("request", "Request"),
    ("session", "Session"),
];

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) name: Option<LitStr>,
    pub(crate) instances: Vec<Type>,
    provides: Vec<Type>,
    after: Vec<Type>,
    order: Option<Expr>,
    scope: Option<Ident>,
    lazy: Option<Path>,
    stop: Option<Expr>,
    /// The calls on the definition's builder for those options that cannot conflict with others.
    builder_calls: TokenStream,
}

impl Options {
    /// Parses the shared options, and the one `extra_option` that only the calling macro takes.
    pub(crate) fn parse(&mut self, arguments: TokenStream, extra_option: &str) -> Result<()> {
        let known = [&SHARED_OPTIONS[..], &[extra_option]].concat();
        parse_options(arguments, &known, |name, option| {
            self.parse_one(name, option)
        })?;
        match (&self.lazy, &self.scope) {
            (Some(lazy), Some(scope)) if scope != "Singleton" => fail(
                lazy,
                "only a singleton can be `lazy`; remove `lazy`, since every other scope is built on first use",
            ),
            _ => Ok(()),
        }
    }

    fn parse_one(&mut self, name: &str, option: &ParseNestedMeta<'_>) -> Result<()> {
        match name {
            "name" => set_once(&mut self.name, text(option, "audit")?, option)?,
            "order" => set_once(&mut self.order, value(option, "10")?, option)?,
            "stop" => set_once(&mut self.stop, value(option, "close_pool")?, option)?,
            "scope" => set_once(
                &mut self.scope,
                parse_scope(&text(option, "request")?)?,
                option,
            )?,
            "lazy" => {
                flag(option)?;
                set_once(&mut self.lazy, option.path.clone(), option)?;
            }
            "after" => self.after.extend(list(option, "Migrations")?),
            "instances" => self.instances.extend(list(option, "Repository<User>")?),
            "provides" => {
                for provided in list(option, "dyn Store")? {
                    self.provides.push(check_trait_object(provided)?);
                }
            }
            "primary" => {
                flag(option)?;
                self.builder_calls.extend(quote!(.primary()));
            }
            "fallback" => {
                flag(option)?;
                self.builder_calls
                    .extend(quote!(.precedence(::wirebean::extend::Precedence::Fallback)));
            }
            condition => self
                .builder_calls
                .extend(parse_condition(condition, option)?),
        }
        Ok(())
    }

    /// Generates the statements that add the `after` dependencies to `needs`.
    pub(crate) fn after(&self) -> TokenStream {
        let needs = hygienic_ident("needs");
        self.after
            .iter()
            .map(|earlier| quote_spanned!(earlier.span()=> #needs.after::<#earlier>();))
            .collect()
    }

    /// Generates the statements that apply the options to `definition`, and then register the
    /// definition under the name of the Rust `item`.
    pub(crate) fn register(&self, item: &str) -> TokenStream {
        let [definition, registry, this] = ["definition", "registry", "this"].map(hygienic_ident);
        let provides = self.provides.iter().map(|provided| {
            let this = Ident::new("this", provided.span());
            let provided = trait_object::with_advice(provided);
            quote!(.provides::<#provided>(|#this| #this))
        });
        let order = self.order.iter().map(|order| quote!(.order(#order)));
        let scope = self
            .scope
            .iter()
            .map(|scope| quote!(.scope(::wirebean::Scope::#scope)));
        let lazy = self.lazy.iter().map(|_| quote!(.lazy()));
        let stop = self.stop.iter().map(|stop| {
            let stopped = quote_spanned!(stop.span()=> ::wirebean::__private::Outcome::into_result(#stop(&*#this).await));
            quote!(.on_stop(|#this| async move { #stopped }))
        });
        let builder_calls = &self.builder_calls;
        quote! {
            #[allow(unused_imports)]
            use ::wirebean::__private::{HasLifecycle as _, HasNoLifecycle as _};
            let #definition = (&&::wirebean::__private::Probe::of(&#definition)).with_lifecycle(#definition);
            #registry.add(::core::module_path!(), #item, #definition #(#provides)* #(#order)* #(#scope)* #(#lazy)* #(#stop)* #builder_calls);
        }
    }
}

/// Names a variable of the generated code. The user's expressions can neither see nor shadow it.
pub(crate) fn hygienic_ident(name: &str) -> Ident {
    Ident::new(&format!("__{name}"), Span::mixed_site())
}

fn parse_scope(written: &LitStr) -> Result<Ident> {
    match SCOPES.iter().find(|(name, _)| *name == written.value()) {
        Some((_, variant)) => Ok(Ident::new(variant, Span::call_site())),
        None => fail(
            written,
            "unknown scope; expected \"singleton\", \"prototype\", \"request\" or \"session\"",
        ),
    }
}

/// Parses `profile`, `when_set` or `when`, and returns the call on the definition's builder.
fn parse_condition(name: &str, option: &ParseNestedMeta<'_>) -> Result<TokenStream> {
    Ok(match name {
        "profile" => {
            let profiles = check_profiles(text(option, "dev")?)?;
            quote!(.profile(#profiles))
        }
        "when_set" => {
            let key = check_key(text(option, "redis.url")?)?;
            quote!(.when_set(#key))
        }
        _ => {
            let condition = text(option, "cache.enabled")?;
            quote!(.when(#condition))
        }
    })
}

fn check_profiles(written: LitStr) -> Result<LitStr> {
    let text = written.value();
    let is_allowed = |character: char| character.is_alphanumeric() || "-_.".contains(character);
    let is_name = |name: &str| !name.is_empty() && name.chars().all(is_allowed);
    let is_valid = match text.strip_prefix('!') {
        // A reader could not tell whether the `!` of "!dev|test" applies to both.
        Some(name) => is_name(name),
        None => text.split('|').map(str::trim).all(is_name),
    };
    if !is_valid {
        return fail(
            written,
            "write \"dev\", \"!dev\", or \"dev|test\" for any of several; repeat `profile` for conditions that all have to hold",
        );
    }
    Ok(written)
}

fn check_key(written: LitStr) -> Result<LitStr> {
    let text = written.value();
    let key = text.strip_prefix('!').unwrap_or(&text);
    if key.trim().is_empty() || key.contains(['=', '$', '|', '!']) {
        return fail(
            written,
            "name one key, as \"redis.url\" or \"!redis.url\"; to compare its value, use `when`",
        );
    }
    Ok(written)
}

fn check_trait_object(provided: Type) -> Result<Type> {
    match &provided {
        Type::TraitObject(_) => Ok(provided),
        // `macro_rules!` wraps a type that it passes on in an invisible group.
        Type::Group(group) => check_trait_object((*group.elem).clone()),
        _ => fail(
            &provided,
            format!(
                "a component provides traits: write `dyn {}`",
                quote!(#provided)
            ),
        ),
    }
}
