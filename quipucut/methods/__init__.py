"""The table of methods, and the options of a query, which are checked against it.

The table is data. A row names its method's code as "module:function", in the manner of a plug-in,
and that code is imported when it is first asked for. So every layer may consult the table, and a
query loads only the methods that it prices.
"""
