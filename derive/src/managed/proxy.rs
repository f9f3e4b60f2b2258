//! `#[managed]` on a trait: a typed proxy to a bean.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{ItemTrait, Result, TraitItem};

use super::member::Member;
use crate::attributes::{ErrorCollector, cfg_attributes, fail, parse_options, set_once, text};
use crate::options::hygienic_ident;
use crate::signature;

pub(super) fn expand(arguments: TokenStream, item: &mut ItemTrait) -> Result<TokenStream> {
    let mut errors = ErrorCollector::default();
    let mut name = None;
    errors.check(parse_options(arguments, &["name"], |_, option| {
        set_once(&mut name, text(option, "shop:type=Cache")?, option)
    }));
    errors.check(signature::prepare_trait(item));
    let members: Vec<Member> = item
        .items
        .iter_mut()
        .filter_map(|member| errors.check(parse_member(member)).flatten())
        .collect();
    errors.finish()?;

    let bean = name.map(|name| name.value()).unwrap_or_default();
    Ok(register_proxy(item, &bean, &members))
}

/// Generates the proxy and registers it. `bean` is empty if the attribute names no bean.
fn register_proxy(item: &ItemTrait, bean: &str, members: &[Member]) -> TokenStream {
    let proxied = &item.ident;
    let cfgs = cfg_attributes(&item.attrs);
    let registry = hygienic_ident("registry");
    let trait_name = proxied.unraw().to_string();
    let support = quote!(::wirebean::__private::management);
    let methods = members.iter().map(proxy_method).collect();
    let proxy = signature::proxy(item, &quote!(#support::BeanClient), &methods);
    let descriptions = members.iter().map(|member| {
        let cfgs = &member.cfgs;
        let description = describe(member);
        quote!(#cfgs #description)
    });
    quote! {
        #cfgs
        #[allow(deprecated, unused_imports, clippy::all, clippy::pedantic)]
        const _: () = {
            use ::wirebean::__private::remote::probes::*;

            #proxy

            ::wirebean::__private::register!(|#registry| {
                #support::declare::<dyn #proxied>(#registry, ::core::module_path!(), #trait_name, #bean, || ::std::vec![#(#descriptions),*], |client| ::std::sync::Arc::new(__Proxy(client)))
            });
        };
    }
}

/// Parses one item of the trait. Returns `None` for an unmarked method with a default body.
fn parse_member(member: &mut TraitItem) -> Result<Option<Member>> {
    let TraitItem::Fn(function) = member else {
        return fail(
            member,
            "a `#[managed]` trait can have only methods; move this item out of the trait",
        );
    };
    match Member::parse(&mut function.attrs, &function.sig)? {
        Some(member) => signature::remote_result(&function.sig).map(|_| Some(member)),
        None if function.default.is_some() => Ok(None),
        None => fail(
            &function.sig.ident,
            "mark this method with `#[attribute]` or `#[operation]`, or give it a default body",
        ),
    }
}

fn describe(member: &Member) -> TokenStream {
    let (output, _) = signature::result_parts(&member.returned);
    member.description(&signature::schema(&output))
}

fn proxy_method(member: &Member) -> TokenStream {
    let Member {
        function,
        returned,
        cfgs,
        ..
    } = member;
    let (head, names) = signature::proxy_method(function, &member.parameters, returned);
    let types = member.parameters.iter().map(|parameter| &parameter.ty);
    let values = names.iter().zip(types).map(|(name, ty)| quote_spanned!(ty.span()=> <#ty as ::wirebean::__private::management::Shown>::shown(&#name)));
    let description = describe(member);
    let call = quote!(self.0.call(#description, ::std::vec![#(#values),*]));
    quote! {
        #cfgs
        #head {
            #call.await.map_err(::core::convert::From::from)
        }
    }
}
