package com.shop;

import static com.shop.Expect.*;

import com.caucho.burlap.client.BurlapProxyFactory;
import com.caucho.hessian.client.HessianProxyFactory;
import com.caucho.hessian.io.*;
import java.io.*;
import java.net.HttpURLConnection;
import java.net.URL;
import java.util.*;
import org.springframework.remoting.caucho.BurlapProxyFactoryBean;
import org.springframework.remoting.caucho.HessianProxyFactoryBean;

/** Calls the server at the URL in its argument, with each of the stock proxies. */
public final class HessianCaller {
    private static final String USER = "till", PASSWORD = "secret";

    interface Stranger {
        void vanish();

        int sum();

        String restricted();
    }

    public static void main(String[] arguments) throws Exception {
        String base = arguments[0], shop = base + "/hessian/Shop", burlapShop = base + "/burlap/Shop";
        for (int version = 0; version <= 2; version++) {
            for (boolean mangles : new boolean[] {false, true}) {
                HessianProxyFactory factory = caucho(version);
                factory.setOverloadEnabled(mangles);
                System.out.println("Hessian: version " + version + ", mangled " + mangles);
                ShopChecks.all((Shop) factory.create(Shop.class, shop));
                legacy((Legacy) factory.create(Legacy.class, base + "/hessian/Legacy"));
            }
        }
        for (boolean mangles : new boolean[] {false, true}) {
            BurlapProxyFactory factory = new BurlapProxyFactory();
            factory.setUser(USER);
            factory.setPassword(PASSWORD);
            factory.setOverloadEnabled(mangles);
            System.out.println("Burlap: mangled " + mangles);
            ShopChecks.all((Shop) factory.create(Shop.class, burlapShop));
            legacy((Legacy) factory.create(Legacy.class, base + "/burlap/Legacy"));
        }
        System.out.println("Spring");
        ShopChecks.all(spring(base + "/old/shop.service"));
        ShopChecks.all(springBurlap(burlapShop));
        refusals(shop);
        byHand(shop);
    }

    /** Version 0 is the default: a call in Hessian 1 with a reply in Hessian 2. */
    private static HessianProxyFactory caucho(int version) {
        HessianProxyFactory factory = new HessianProxyFactory() {
            @Override
            public AbstractHessianInput getHessianInput(InputStream input) {
                return version == 1 ? getHessian1Input(input) : super.getHessianInput(input);
            }
        };
        if (version > 0) {
            factory.setHessian2Request(version == 2);
            factory.setHessian2Reply(version == 2);
        }
        factory.setUser(USER);
        factory.setPassword(PASSWORD);
        return factory;
    }

    private static Shop spring(String url) {
        HessianProxyFactoryBean bean = new HessianProxyFactoryBean();
        bean.setServiceUrl(url);
        bean.setServiceInterface(Shop.class);
        bean.setUsername(USER);
        bean.setPassword(PASSWORD);
        bean.afterPropertiesSet();
        return (Shop) bean.getObject();
    }

    private static Shop springBurlap(String url) {
        BurlapProxyFactoryBean bean = new BurlapProxyFactoryBean();
        bean.setServiceUrl(url);
        bean.setServiceInterface(Shop.class);
        bean.setUsername(USER);
        bean.setPassword(PASSWORD);
        bean.afterPropertiesSet();
        return (Shop) bean.getObject();
    }

    private static void legacy(Legacy legacy) {
        Calendar day = new GregorianCalendar();
        same(day.getTimeInMillis() + 86_400_000, legacy.dayAfter(day).getTimeInMillis());
        same(Locale.CANADA_FRENCH, legacy.sameLocale(Locale.CANADA_FRENCH));
    }

    private static void refusals(String url) throws Exception {
        Stranger stranger = (Stranger) caucho(0).create(Stranger.class, url);
        fails(stranger::vanish, "HessianServiceException", "`Shop` has no method `vanish`");
        fails(stranger::sum, "takes 0 arguments", "sum(java.util.Collection)");
        fails(stranger::restricted, "403");
        fails(((Shop) new HessianProxyFactory().create(Shop.class, url))::kind, "401");
    }

    /** What the proxies never send, from Caucho's own writer. */
    private static void byHand(String url) throws Exception {
        same("com.shop.RemoteShop", post(url, out -> out.call("_hessian_getAttribute", new Object[] {"java.api.class"})));
        same(3, post(url, out -> out.call("sum", new Object[] {List.of(1, 2).iterator()})));
        same(3, post(url, out -> out.call("sum", new Object[] {new long[] {1, 2}})));
        same(new int[] {'4', '2'}, post(url, out -> out.call("unitsOf", new Object[] {42})));
        Object[] lines = {new HashMap<>(Map.of("sku", "a", "count", 4)), new HashMap<>(Map.of("sku", "b"))};
        same(4, post(url, out -> out.call("count", new Object[] {lines, new Object[0]})));
        same("1 2", post(url, out -> out.call("digitsOf", new Object[] {1L, 2})));
        same("-2 3 1.5 a", post(url, out -> out.call("narrow", new Object[] {-2, 3, 1.5, "a"})));
        fails(() -> post(url, out -> out.call("digitsOf", new Object[] {1L << 40, 0})), "`small`", "i32");
        same("int", post(url, out -> {
            Hessian2Output deflated = new Deflation().wrap(out);
            deflated.call("kind", new Object[] {1});
            deflated.close();
        }));
    }

    interface Request {
        void write(Hessian2Output out) throws IOException;
    }

    private static Object post(String url, Request request) throws Exception {
        HttpURLConnection connection = (HttpURLConnection) new URL(url).openConnection();
        connection.setDoOutput(true);
        connection.setRequestProperty("Content-Encoding", "deflate");
        connection.setRequestProperty("Authorization", "Basic " + Base64.getEncoder().encodeToString((USER + ":" + PASSWORD).getBytes()));
        try (OutputStream body = new java.util.zip.DeflaterOutputStream(connection.getOutputStream(), new java.util.zip.Deflater(6, true))) {
            Hessian2Output out = new Hessian2Output(body);
            request.write(out);
            out.flush();
        }
        InputStream reply = connection.getInputStream();
        reply.skipNBytes(3);
        try {
            return new Hessian2Input(reply).readReply(Object.class);
        } catch (Throwable thrown) {
            throw new IOException(thrown);
        }
    }
}
