mod beans;
