import java.io.*;
import java.util.*;
import org.springframework.beans.factory.*;
import org.springframework.remoting.caucho.HessianProxyFactoryBean;
import org.springframework.remoting.httpinvoker.HttpInvokerProxyFactoryBean;
import org.springframework.remoting.rmi.RmiProxyFactoryBean;
import org.springframework.remoting.support.UrlBasedRemoteAccessor;

/** For each line of `url method milliseconds`, calls for so long and prints how often. */
public class SpringClient {
    public static void main(String[] arguments) throws Exception {
        Map<String, Work> proxies = new HashMap<>();
        BufferedReader orders = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = orders.readLine()) != null; ) {
            String[] order = line.split(" ");
            if (!proxies.containsKey(order[0])) {
                proxies.put(order[0], proxy(order[0]));
            }
            Work work = proxies.get(order[0]);
            long calls = 0, end = System.nanoTime() + Long.parseLong(order[2]) * 1_000_000;
            for (boolean adds = order[1].equals("add"); System.nanoTime() < end; calls++) {
                if (adds ? work.add(calls, 2) != calls + 2 : work.entries().get(99).id != 99_000) {
                    throw new AssertionError("a wrong answer");
                }
            }
            System.out.println(calls);
        }
    }

    private static Work proxy(String url) throws Exception {
        UrlBasedRemoteAccessor bean = url.startsWith("rmi:") ? new RmiProxyFactoryBean()
                : url.contains("/hessian/") ? new HessianProxyFactoryBean() : new HttpInvokerProxyFactoryBean();
        bean.setServiceUrl(url);
        bean.setServiceInterface(Work.class);
        bean.afterPropertiesSet();
        return (Work) ((FactoryBean<?>) bean).getObject();
    }
}
