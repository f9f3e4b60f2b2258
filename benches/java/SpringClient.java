import java.io.*;
import java.util.*;
import org.springframework.beans.factory.*;
import org.springframework.remoting.caucho.HessianProxyFactoryBean;
import org.springframework.remoting.httpinvoker.HttpInvokerProxyFactoryBean;
import org.springframework.remoting.rmi.RmiProxyFactoryBean;
import org.springframework.remoting.support.UrlBasedRemoteAccessor;

/**
 * Generates load through Spring's proxies. Each line of input has the form `url method
 * milliseconds`. The client calls the method for that long, and prints the number of calls.
 */
public class SpringClient {
    public static void main(String[] arguments) throws Exception {
        Map<String, Work> proxies = new HashMap<>();
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            String[] words = line.split(" ");
            String url = words[0];
            if (!proxies.containsKey(url)) {
                proxies.put(url, proxy(url));
            }
            System.out.println(keepCalling(proxies.get(url), words[1], Long.parseLong(words[2])));
        }
    }

    /** Calls `method` for `millis`, checks each answer, and returns the number of calls. */
    private static long keepCalling(Work work, String method, long millis) {
        boolean isAdd = method.equals("add");
        long end = System.nanoTime() + millis * 1_000_000;
        long calls = 0;
        while (System.nanoTime() < end) {
            boolean isCorrect =
                    isAdd ? work.add(calls, 2) == calls + 2 : work.entries().get(99).id == 99_000;
            if (!isCorrect) {
                throw new AssertionError("`" + method + "` gave a wrong answer");
            }
            calls++;
        }
        return calls;
    }

    private static Work proxy(String url) throws Exception {
        UrlBasedRemoteAccessor bean;
        if (url.startsWith("rmi:")) {
            bean = new RmiProxyFactoryBean();
        } else if (url.contains("/hessian/")) {
            bean = new HessianProxyFactoryBean();
        } else {
            bean = new HttpInvokerProxyFactoryBean();
        }
        bean.setServiceUrl(url);
        bean.setServiceInterface(Work.class);
        bean.afterPropertiesSet();
        return (Work) ((FactoryBean<?>) bean).getObject();
    }
}
