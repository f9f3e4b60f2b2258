//! `#[managed]` on a trait: a typed proxy to a bean.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{ItemTrait, Result, TraitItem};

use super::member::Member;
use crate::attributes::{Errors, conditions, fail, parse_options, set_once, text};
use crate::options::local;
use crate::signature;

pub(super) fn expand(arguments: TokenStream, item: &mut ItemTrait) -> Result<TokenStream> {
    let mut errors = Errors::default();
    let mut name = None;
    errors.check(parse_options(arguments, &["name"], |_, option| {
        set_once(&mut name, text(option, "shop:type=Cache")?, option)
    }));
    errors.check(signature::prepare_trait(item));
    let members: Vec<Member> = item
        .items
        .iter_mut()
        .filter_map(|member| errors.check(parse(member)).flatten())
        .collect();
    errors.finish()?;

    let (proxied, conditions, registry) = (&item.ident, conditions(&item.attrs), local("registry"));
    let (trait_name, bean) = (
        proxied.unraw().to_string(),
        name.map(|name| name.value()).unwrap_or_default(),
    );
    let support = quote!(::wirebean::__private::management);
    let proxy = signature::proxy(
        item,
        &quote!(#support::BeanClient),
        &members.iter().map(method).collect(),
    );
    let descriptions = members.iter().map(|member| {
        let (conditions, description) = (&member.conditions, describe(member));
        quote!(#conditions #description)
    });
    Ok(quote! {
        #conditions
        #[allow(deprecated, unused_imports, clippy::all, clippy::pedantic)]
        const _: () = {
            use ::wirebean::__private::remote::probes::*;

            #proxy

            ::wirebean::__private::register!(|#registry| {
                #support::declare::<dyn #proxied>(#registry, ::core::module_path!(), #trait_name, #bean, || ::std::vec![#(#descriptions),*], |client| ::std::sync::Arc::new(__Proxy(client)))
            });
        };
    })
}

/// `None` for a method that has a body of its own and no mark.
fn parse(member: &mut TraitItem) -> Result<Option<Member>> {
    let TraitItem::Fn(function) = member else {
        return fail(
            member,
            "a proxy has methods alone; move this out of the trait",
        );
    };
    match Member::parse(&mut function.attrs, &function.sig)? {
        Some(member) => signature::remote_result(&function.sig).map(|_| Some(member)),
        None if function.default.is_some() => Ok(None),
        None => fail(
            &function.sig.ident,
            "say what this is of the bean, with `#[attribute]` or `#[operation]`",
        ),
    }
}

fn describe(member: &Member) -> TokenStream {
    let (output, _) = signature::result_parts(&member.returned);
    member.description(&signature::schema(&output))
}

fn method(member: &Member) -> TokenStream {
    let Member {
        function,
        returned,
        conditions,
        ..
    } = member;
    let (head, names) = signature::proxy_method(function, &member.parameters, returned);
    let types = member.parameters.iter().map(|parameter| &parameter.of);
    let values = names.iter().zip(types).map(|(name, of)| quote_spanned!(of.span()=> <#of as ::wirebean::__private::management::Shown>::shown(&#name)));
    let description = describe(member);
    let call = quote!(self.0.call(#description, ::std::vec![#(#values),*]));
    quote! {
        #conditions
        #head {
            #call.await.map_err(::core::convert::From::from)
        }
    }
}
