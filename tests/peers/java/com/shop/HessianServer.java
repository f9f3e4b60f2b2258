package com.shop;

import com.caucho.hessian.server.HessianSkeleton;
import com.sun.net.httpserver.*;
import java.io.*;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.zip.Deflater;
import java.util.zip.DeflaterOutputStream;
import org.springframework.remoting.caucho.SimpleBurlapServiceExporter;
import org.springframework.remoting.caucho.SimpleHessianServiceExporter;

/** Serves Hessian and Burlap with Spring's and Caucho's code, until its standard input ends. */
public final class HessianServer {

    public static void main(String[] arguments) throws Exception {
        HttpServer server = HttpServer.create(
            new InetSocketAddress(InetAddress.getLoopbackAddress(), 0),
            0
        );
        export(server, Shop.class, new JavaShop());
        export(server, Legacy.class, new Legacy.InJava());
        server.start();
        System.out.println("listening on 127.0.0.1:" + server.getAddress().getPort());
        System.in.read();
        System.exit(0);
    }

    private static void export(HttpServer server, Class<?> api, Object service) {
        SimpleHessianServiceExporter hessian = new SimpleHessianServiceExporter();
        hessian.setService(service);
        hessian.setServiceInterface(api);
        hessian.afterPropertiesSet();
        server.createContext("/spring/" + api.getSimpleName(), hessian);

        SimpleBurlapServiceExporter burlap = new SimpleBurlapServiceExporter();
        burlap.setService(service);
        burlap.setServiceInterface(api);
        burlap.afterPropertiesSet();
        server.createContext("/burlap/" + api.getSimpleName(), burlap);

        HessianSkeleton skeleton = new HessianSkeleton(service, api);
        server
            .createContext("/caucho/" + api.getSimpleName(), exchange ->
                replyDeflated(skeleton, exchange)
            )
            .setAuthenticator(
                new BasicAuthenticator("shop") {
                    public boolean checkCredentials(String user, String password) {
                        return user.equals("till") && password.equals("secret");
                    }
                }
            );
    }

    /** Runs one call, and compresses the reply with raw deflate. */
    private static void replyDeflated(HessianSkeleton skeleton, HttpExchange exchange)
        throws IOException {
        ByteArrayOutputStream reply = new ByteArrayOutputStream();
        try {
            skeleton.invoke(exchange.getRequestBody(), reply);
        } catch (Exception error) {
            throw new IOException(error);
        }
        exchange.getResponseHeaders().set("Content-Encoding", "deflate");
        exchange.sendResponseHeaders(200, 0);
        try (
            OutputStream body = new DeflaterOutputStream(
                exchange.getResponseBody(),
                new Deflater(1, true)
            )
        ) {
            reply.writeTo(body);
        }
    }
}
